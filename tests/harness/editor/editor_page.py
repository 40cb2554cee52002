"""The editor as a process, and its page as a user works it: by mouse and keyboard alone."""

import json
import signal
import subprocess
from contextlib import contextmanager

from support import NINELAB, need_module, wait_until
from support.browser import resize, texts

LAPTOP = (1366, 700)


@contextmanager
def editor(path, *flags):
    """Gives the process, with its ``address``."""
    need_module("pygraphviz")
    command = [*NINELAB, "edit", str(path), "--no-browser", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            process.address = process.stdout.readline().strip()
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                _, errors = process.communicate(timeout=20)
            finally:
                process.kill()
    assert (process.returncode, "Traceback" in errors) == (0, False), errors


class Page:
    """Scripts only read the page. Everything that changes it is a click, a drag or a key."""

    def __init__(self, browser, address):
        self.browser = browser
        resize(browser, *LAPTOP)
        browser.get(address)
        self.settle()

    def actions(self):
        from selenium.webdriver import ActionChains

        return ActionChains(self.browser, duration=0)

    def settle(self, results=False):
        """Wait for the drawing, and perhaps for all results."""
        idle = "return arguments[0].every(id => document.getElementById(id).ariaBusy === 'false')"
        ids = ["canvas", *["results"] * results]
        wait_until(lambda: self.browser.execute_script(idle, ids), timeout=40)

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        return texts(self.browser, selector)

    def named(self, name, within="body"):
        return self.find(f"{within} [name={json.dumps(name, ensure_ascii=False)}]")

    def item(self, key):
        return self.find(f"#drawing [data-key={json.dumps(key, ensure_ascii=False)}]")

    def shape(self, key):
        return self.item(key).find_elements("css selector", ".shape")[-1]

    def keys_with(self, style):
        script = "return [...document.querySelectorAll(arguments[0])].map(each => each.dataset.key)"
        return sorted(self.browser.execute_script(script, f"#drawing .{style}"))

    def click(self, target):
        """An element, or the button or label that has these words."""
        if isinstance(target, str):
            path = f"//*[self::button or self::label or self::summary][normalize-space()='{target}']"
            self.browser.find_element("xpath", path).click()
        else:
            self.actions().move_to_element(target).click().perform()
        self.settle()

    def double_click(self, element):
        self.actions().double_click(element).perform()
        self.settle()

    def drag(self, element, target, x=0, y=0):
        """To an offset from the middle of ``target``."""
        held = self.actions().click_and_hold(element).move_by_offset(8, 8)
        held.move_to_element_with_offset(target, x, y).release().perform()
        self.settle()

    def connect(self, tail, head):
        self.drag(self.item(tail).find_element("css selector", ".handle"), self.shape(head))

    def press(self, *keys):
        """The keys go to what has the focus. A modifier among them is held to the end."""
        self.browser.switch_to.active_element.send_keys(*keys)
        self.settle()

    def fill(self, field, text):
        from selenium.webdriver import Keys

        self.named(field, "#panel").click()
        self.press(Keys.CONTROL, "a", Keys.NULL, text or Keys.DELETE, Keys.ENTER)

    def choose(self, selector, label):
        from selenium.webdriver.support.select import Select

        Select(self.find(selector)).select_by_visible_text(label)
        self.settle()

    @property
    def text(self):
        return self.find("#text").get_property("value")

    def figures(self):
        self.settle(results=True)
        return dict(zip(self.texts(".headline dt"), self.texts(".headline .value"), strict=True))
