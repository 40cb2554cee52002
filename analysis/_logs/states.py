"""The words that logs use for up and down."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

from ..._base.tables import name_key
from ..._base.tables.columns import narrow
from .._data.timeline import DOWN, UNOBSERVED, UP
from .options import LogOptions

FAULT_START, FAULT_END = 2, 3
"""Unlike down and up these are counted: after two starts, a target is down until the second end."""

_WORDS = {
    UP: "up u ok okay success successful succeeded pass passed online on healthy alive available operational "
    "running working active reachable good normal repair repaired recovered recovery restored resolved "
    "connected ativo activo disponivel disponible reparo",
    DOWN: "down d ko nok fail failed failure failing fault faulty error offline off unhealthy dead "
    "unavailable outage stopped inactive unreachable bad critical timeout crash crashed broken firing "
    "disconnected inativo inactivo indisponivel caido falha fallo",
    UNOBSERVED: "unobserved unknown nodata paused na nan null none",
}
_STATES = {word: state for state, words in _WORDS.items() for word in words.split()} | {
    "not ok": DOWN,
    "timed out": DOWN,
    "no data": UNOBSERVED,
    "n a": UNOBSERVED,
}
_ALARMS = frozenset(["alarm", "alarms", "alert", "alerts", "alerting", "downtime", "incident", "problem"])
_TRUTHS = {"true": True, "yes": True, "y": True, "false": False, "no": False, "n": False}
_TROUBLE = r"(?:fault|failure|outage|incident|down|downtime)"
_EVENTS = {
    FAULT_START: re.compile(rf"(?:{_TROUBLE} )?(?:start|started|begin|began)|{_TROUBLE} open(?:ed)?"),
    FAULT_END: re.compile(rf"(?:{_TROUBLE} )?(?:end|ended)|{_TROUBLE} (?:stop|stopped|closed?|resolved)"),
}
_SENTENCE = re.compile(
    r"\W*+(?P<target>.*?) ?\b(?:is|went|came) (?:now |back |still )*(?P<state>\w+)(?:$|\W)"
)
_NEGATION = frozenset(["not", "no", "never", "non", "nao"])


class Reading(NamedTuple):
    """What a cell says: the target, if it names one, the state, and the word that gave the state."""

    target: str
    state: int
    word: str


@dataclass(frozen=True)
class StateVocabulary:
    """Maps the cells of one column to states."""

    options: LogOptions
    column_name: str = ""
    words: Mapping[str, int] = field(default_factory=dict)
    """A producer's own, in lower case. They come after the user's patterns, and before the usual words."""

    @property
    def _true_means(self) -> int | None:
        """In a column called ``failed``, 1 is down; in one of exit codes or counts, it must be said."""
        words = set(name_key(self.column_name).split())
        if words & {"code", "exit", "rc", "count", "errors", "failures", "loss", "maintenance", "planned"}:
            return None
        bad = words & _ALARMS or any(_STATES.get(word) == DOWN for word in words - {"d"})
        return DOWN if bad and "up" not in words else UP

    def word(self, cell: str) -> int | None:
        text = narrow(cell).casefold()
        given = {UP: self.options.up, DOWN: self.options.down, UNOBSERVED: self.options.unobserved}
        patterns = [
            (narrow(pattern).casefold(), state) for state, listed in given.items() for pattern in listed
        ]
        # The most exact pattern first, so that `--up 200 --down '*'` means what it says.
        for pattern, state in sorted(
            patterns, key=lambda item: -len(item[0].replace("*", "").replace("?", ""))
        ):
            if text == pattern or fnmatchcase(text, pattern):
                return state
        if (own := self.words.get(re.sub(r"(?<=\d)[.,]0+$", "", text))) is not None:
            return own
        key = name_key(cell[:100])
        if re.fullmatch(r"[01]([.,]0+)?(e\+?0+)?", text) or key in _TRUTHS:
            truth, meaning = _TRUTHS.get(key, text[0] == "1"), self._true_means
            return None if meaning is None else UP if truth == (meaning == UP) else DOWN
        if "!" in text[:1] or "?" in text:
            return None
        key = key.replace(" ", "") if key.replace(" ", "") in _STATES else key
        return _STATES.get(
            key, next((event for event, words in _EVENTS.items() if words.fullmatch(key)), None)
        )

    def read(self, cell: str) -> Reading | None:
        """Read ``down``, ``apache D`` or ``Shop is down (503)``."""
        words = cell.split(maxsplit=2)
        usual = StateVocabulary(LogOptions())
        given = map(str.casefold, (*self.options.up, *self.options.down, *self.options.unobserved))
        if len(words) == 2 and usual.word(cell) is None and cell.casefold() not in given:
            if _NEGATION & set(map(name_key, words)):
                return None if (state := self.word(cell)) is None else Reading("", state, cell)
            first, second = usual.word(words[0]), self.word(words[1])
            if second is not None and (first is None or min(map(len, words)) == 1):
                return Reading(words[0].rstrip(":"), second, words[1])
        state = self.word(cell)
        if state is not None:
            return Reading("", state, cell)
        sentence = _SENTENCE.match(cell[:500])
        state = self.word(sentence["state"]) if sentence and not sentence["state"].isdigit() else None
        if sentence is None or state is None:
            return None
        # A process id, as syslog writes it, changes with each restart.
        return Reading(re.sub(r"\[\d+\](?=:)", "", sentence["target"]).rstrip(":"), state, sentence["state"])
