"""Headless Chromium, driven by the system's own driver so that nothing is downloaded."""

import os
from contextlib import contextmanager

from support import need, need_module

HOSTILE = [
    "<img src=x onerror=alert(1)>",
    '=1+1 "q" \\ {a}',
    "$\\bad$ 5% &amp; #_^~|",
    "</svg></script><b>b",
]
"""Names that must stay text wherever they go."""

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --hide-scrollbars"
)


@contextmanager
def chromium(profile):
    need_module("selenium")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = need("chromium")
    for flag in [*_FLAGS.split(), f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(need("chromedriver"))) as browser:
        yield browser


def resize(browser, width, height=900, scale=1):
    size = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)


def texts(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
    )


def assert_sound(browser, origin):
    """No console message, no element made from a name, nothing from elsewhere, no sideways scrolling."""
    log = [entry for entry in browser.get_log("browser") if not entry["message"].startswith("chrome://")]
    assert log == [], log
    assert texts(browser, "img, b, body script") == []
    loaded = browser.execute_script("return performance.getEntriesByType('resource').map(e => e.name)")
    assert [url for url in loaded if not (origin and url.startswith(origin))] == []
    for width in (360, 1200):
        resize(browser, width)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
