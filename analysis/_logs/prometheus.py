"""The history of 0/1 series in a Prometheus server."""

from __future__ import annotations

import base64
import http.client
import json
import urllib.error
import urllib.request
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote, urlencode, urlsplit

import numpy as np

from ..._base.errors import InputError
from ..._base.format import counted
from .._data.record import Record
from .._data.timeline import UNOBSERVED
from .dates import match_date
from .observed import Window
from .options import LogOptions
from .read import to_record
from .rows import meanings
from .series import naming_labels
from .state_log import observe_states
from .states import Reading, StateVocabulary
from .timelines import Seconds, States
from .times import TimeAxis, moment_us, span_s

if TYPE_CHECKING:
    from ...models._internal import Model

_Series = tuple[tuple[str, str], ...]
"""A series' labels."""

_TIMEOUT_S = 150
_LEAD_MS = 300_000
"""Samples are read from this long before the window, because the last of them holds into it."""
_FIRST_PAGE_MS = 600_000
_PAGE_SAMPLES = 500_000
_PAGE_STEPS = 10_000
"""Prometheus refuses a range query of over 11,000 steps."""
MOST_SAMPLES = 200_000_000
_MOST_BYTES = 1 << 30


class _PageTooLarge(InputError):
    """The server refused a query for its size. A shorter range may succeed."""


def read_prometheus(
    url: str,
    query: str,
    options: LogOptions,
    *,
    step: str | None = None,
    token: str | None = None,
    model: Model | None = None,
) -> Record:
    """Read each series that ``query`` selects as a target, from ``options.since`` to ``options.until``.

    ``since`` is a date, or a time before the end such as ``7d``; the end is now unless given. A selector's
    samples are read as they were stored, so that a gap between them is unobserved. An expression needs a
    ``step``, and there the server hides gaps shorter than its look-back, five minutes by default.
    ``token`` is a bearer token; a user and a password may stand in the URL.
    """
    server = _PrometheusClient(url, token)
    start_ms, end_ms = _window_ms(options)
    step_ms = None if step is None else round(span_s(step, "--step") * 1000)
    if step_ms == 0:
        raise InputError(f"--step {step}: give 1ms or more")
    pages: dict[_Series, list[tuple[Seconds, States]]] = {}
    vocabulary = StateVocabulary(options)
    total = 0
    seen: set[Reading] = set()
    for series in server.history(query, start_ms - (0 if step_ms else _LEAD_MS), end_ms, step_ms):
        labels, samples = tuple(sorted(series["metric"].items())), series.get("values", [])
        readings = {value: vocabulary.word(value) for value in {value for _, value in samples}}
        if wrong := [value for value, state in readings.items() if state is None]:
            cause = f"{_selector(labels)} has the value {wrong[0]}, not 0 or 1"
            raise InputError(f"{cause}: say what it means with --up and --down", server.name)
        seen |= {Reading("", state, value) for value, state in readings.items() if state is not None}
        times_s = (np.round(np.array([at for at, _ in samples], dtype=np.float64) * 1000) - start_ms) / 1000
        states = np.array([readings[value] for _, value in samples], dtype=np.int8)
        pages.setdefault(labels, []).append((times_s, states))
        if (total := total + len(samples)) > MOST_SAMPLES:
            raise InputError(f"{query} has over {MOST_SAMPLES:,} samples: ask for less", server.name)
    axis, window = TimeAxis(start_ms * 1000.0), Window(0.0, (end_ms - start_ms) / 1000, True, True)
    if not total:
        cause = f"{query} has no samples from {axis.label(0)} to {axis.label(window.end_s)}"
        raise InputError(cause, server.name)

    rows = _by_target(pages, options.target_column, server.name)
    observed = observe_states(rows, axis, window, options, sampled=True)
    if late := [name for name, timeline in observed.targets.items() if timeline.states[0] == UNOBSERVED]:
        observed.note("window", "The samples begin later than --from; the time before is unobserved.", late)
    if step_ms:
        observed.note(
            "gaps", "With --step the server repeats a sample for a while, so short gaps are not seen."
        )
    provenance = {"log": server.name, "read as": f"{query}, {counted(total, 'sample')}"}
    provenance["states"] = meanings(sorted(seen))
    return to_record(query, observed, window, options, model, provenance, server.name)


def _window_ms(options: LogOptions) -> tuple[int, int]:
    if options.since is None:
        raise InputError("say how far back to read with --from: a date, or a time such as 7d")
    end_ms = round(moment_us(options.until or "now", "--to", options) / 1000)
    if options.since.replace(".", "").isdigit() or match_date(options.since.strip()):
        start_ms = round(moment_us(options.since, "--from", options) / 1000)
    else:
        start_ms = end_ms - round(span_s(options.since, "--from") * 1000)
    if not 0 < start_ms < end_ms:
        raise InputError("--from must lie before --to, and after 1970")
    return start_ms, end_ms


def _selector(labels: _Series) -> str:
    """The PromQL that selects a series. JSON's escapes are valid there, so a label's value stays text."""
    matchers = [
        f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in labels if key != "__name__"
    ]
    return f"{dict(labels).get('__name__', '')}{{{','.join(matchers)}}}"


def _by_target(
    pages: dict[_Series, list[tuple[Seconds, States]]], label: str | None, source: str
) -> dict[str, tuple[Seconds, States]]:
    """Name each series by the labels that tell it from the rest. Series of one name must not overlap."""
    keys = sorted({key for labels in pages for key, _ in labels})
    if label is None:
        naming = naming_labels([dict(labels) for labels in pages])
    else:
        naming = [] if label == "none" else label.split("+")
    if unknown := [key for key in naming if key not in keys]:
        raise InputError(f"no series has the label {unknown[0]}; there are: {', '.join(keys)}", source)
    rows: dict[str, tuple[Seconds, States]] = {}
    for labels, parts in sorted(pages.items(), key=lambda item: item[1][0][0][:1].tolist()):
        times_s, first = np.unique(np.concatenate([times for times, _ in parts]), return_index=True)
        states = np.concatenate([states for _, states in parts])[first]
        name = "/".join(dict(labels).get(key, "-") for key in naming)
        if name in rows and len(times_s):
            if times_s[0] <= rows[name][0][-1]:
                cause = f"{_selector(labels)} overlaps another series of the same target"
                raise InputError(
                    f"{cause}: narrow --query, or give more labels in --target-column a+b", source
                )
            times_s, states = np.append(rows[name][0], times_s), np.append(rows[name][1], states)
        if len(times_s):
            rows[name] = times_s, states
    return dict(sorted(rows.items()))


class _PrometheusClient:
    """Queries one server's HTTP API."""

    def __init__(self, url: str, token: str | None) -> None:
        try:
            parts = urlsplit(url)
        except ValueError:
            parts = urlsplit("")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise InputError("a Prometheus server's address is like http://localhost:9090")
        self.name = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        self.authorization = f"Bearer {token.strip()}" if token else None
        if parts.username:
            pair = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self.authorization = f"Basic {base64.b64encode(pair.encode()).decode()}"

    def history(
        self, query: str, start_ms: int, end_ms: int, step_ms: int | None
    ) -> Iterator[dict[str, Any]]:
        """Each series' samples, a page at a time. Pages grow while small, and shrink when refused."""
        least = step_ms or 1
        page_ms, most_ms = _FIRST_PAGE_MS, _PAGE_STEPS * step_ms if step_ms else end_ms - start_ms
        while start_ms < end_ms:
            page_ms = max(least, min(page_ms, most_ms) // least * least)
            stop_ms = min(start_ms + page_ms, end_ms)
            try:
                if step_ms:
                    span = {"start": start_ms / 1000, "end": stop_ms / 1000, "step": f"{step_ms}ms"}
                    result = self._ask("query_range", query=query, **span)
                else:
                    result = self._ask(
                        "query", query=f"{query}\n[{stop_ms - start_ms}ms]", time=stop_ms / 1000
                    )
            except _PageTooLarge:
                if stop_ms - start_ms <= least:
                    raise
                most_ms = (stop_ms - start_ms) // 2
                continue
            yield from result
            start_ms = stop_ms
            samples = sum(len(series.get("values", ())) for series in result)
            if not samples and not step_ms:
                most_ms = end_ms - start_ms
            page_ms = int(page_ms * min(4, _PAGE_SAMPLES / max(samples, 1)))

    def _ask(self, endpoint: str, **fields: object) -> list[dict[str, Any]]:
        try:
            request = urllib.request.Request(f"{self.name}/api/v1/{endpoint}?{urlencode(fields)}")
            if self.authorization:
                request.add_unredirected_header("Authorization", self.authorization)
            try:
                response = urllib.request.urlopen(request, timeout=_TIMEOUT_S)
            except urllib.error.HTTPError as refusal:
                response = refusal
            with response:
                status, body = response.status, response.read(_MOST_BYTES)
        except (OSError, http.client.HTTPException) as error:
            raise InputError(f"cannot be reached: {getattr(error, 'reason', error)}", self.name) from None
        except ValueError:  # Its text may quote the token.
            raise InputError(
                "the address or the token has a character that HTTP forbids", self.name
            ) from None
        try:
            answer = json.loads(body)
            if answer["status"] == "success" and not answer.get("warnings"):
                return [
                    {"metric": dict(one["metric"]), "values": one["values"]}
                    for one in answer["data"]["result"]
                ]
            cause = str(answer.get("error") or f"the answer may be incomplete: {answer['warnings']}")
        except (ValueError, LookupError, TypeError, AttributeError):
            if status in (401, 403):
                cause = "put user:password@ in the address, or a token in NINELAB_PROMETHEUS_TOKEN"
                raise InputError(f"the server answered {status}: {cause}", self.name) from None
            raise InputError(
                f"the answer (HTTP {status}) is not that of Prometheus' API", self.name
            ) from None
        if any(sign in cause for sign in ("too many samples", "exceeded", "timed out")):
            raise _PageTooLarge(cause, self.name)
        hint = "; --query takes a selector, or with --step an expression" if "parse error" in cause else ""
        raise InputError(f"{cause}{hint}", self.name)
