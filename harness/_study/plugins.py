"""Reading the entry of a driver, a probe or a host into its options."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ..._base.document import Document, Keys, fold, path_of
from ..._base.errors import InputError, did_you_mean
from ...injectors._internal import (
    Context,
    HostOptions,
    Hosts,
    Options,
    Seconds,
    Shell,
    driver_kinds,
    driver_type,
)
from .._probes.group import GROUP_KINDS, GroupOptions, GroupProbe
from .._probes.probe import ProbeOptions
from .._probes.registry import probe_kinds, probe_type
from .numbers import NumberReader
from .schema import ActivateOptions
from .secrets import Secrets, hides_secrets
from .testbed import PluginSpec

OptionsT = TypeVar("OptionsT", bound=Options)
_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_SHELL_VARIABLE = re.compile(r"\$\{?([A-Za-z_]\w*)")


class PluginReader:
    """Fills in ``${NAME}``, times and parameters, checks the result, and notes the secrets that it meets."""

    def __init__(
        self,
        document: Document,
        numbers: NumberReader,
        base_dir: Path,
        unbuilt: dict[Keys, str] | None = None,
    ) -> None:
        self.secrets = Secrets()
        self._unbuilt = unbuilt
        self.hosts: dict[str, HostOptions] = {}
        self._document = document
        self._numbers = numbers
        self._base_dir = base_dir

    @cached_property
    def _shared_hosts(self) -> Hosts:
        """One for all drivers, so that they can see where they conflict. Hosts are read before any driver."""
        return Hosts(self.hosts, self._base_dir)

    def error(self, keys: Keys, cause: str) -> InputError:
        return self._document.error(keys, f"{path_of(keys)}: {self.secrets.scrub(cause)}")

    @contextmanager
    def attempting(self, keys: Keys) -> Iterator[None]:
        """For a restore, which does what it can: put what is wrong with an entry in ``unbuilt``."""
        try:
            yield
        except InputError as error:
            if self._unbuilt is None:
                raise
            self._unbuilt[keys] = error.cause

    def add_host(self, name: str, entry: Any, keys: Keys) -> None:
        self.hosts[name] = self.options(
            HostOptions, {"ssh": entry} if isinstance(entry, str) else entry, keys
        )

    def driver(self, entry: Any, keys: Keys) -> PluginSpec:
        kind, key, value, beside = self._split(entry, keys, "driver", driver_kinds())
        built = self._type(driver_type, kind, keys)
        if not isinstance(value, dict):
            raise self.error((*keys, key), f"expected keys: {', '.join(built.options_type.model_fields)}")
        return self._part(kind, built, value | beside, (*keys, key))

    def probe(self, entry: Any, keys: Keys) -> PluginSpec:
        kind, key, value, beside = self._split(entry, keys, "probe", (*probe_kinds(), *GROUP_KINDS))
        if kind in GROUP_KINDS:
            return self._group(kind, key, value, beside, keys)
        built = self._type(probe_type, kind, keys)
        if not isinstance(value, dict):
            own = [name for name in built.options_type.model_fields if name not in ProbeOptions.model_fields]
            value = dict.fromkeys(own[:1], value)
        part = self._part(kind, built, value | beside, (*keys, key))
        self.secrets.add_probe(part.options)
        return part

    def _group(self, kind: str, key: str, value: Any, beside: dict[str, Any], keys: Keys) -> PluginSpec:
        """``{any: [PROBE, ...]}`` or ``{atleast: 2, of: [PROBE, ...]}``."""
        if kind == "any":
            place, entries = key, value
        else:
            place = next((name for name in beside if fold(name) == "of"), "of")
            entries, beside[key] = beside.pop(place, None), value
        if not isinstance(entries, list) or not entries:
            form = "{any: [PROBE, ...]}" if kind == "any" else "{atleast: 2, of: [PROBE, ...]}"
            raise self.error((*keys, place), f"expected a list of probes, as in {form}")
        options = self.options(GroupOptions, beside, keys)
        if options.atleast > len(entries):
            raise self.error((*keys, key), f"{options.atleast} of {len(entries)} probes can never pass")
        members = (self.probe(entry, (*keys, place, index)) for index, entry in enumerate(entries))
        return _with_timeout(PluginSpec(kind, GroupProbe, options, tuple(members)), options.timeout)

    def activator(self, entry: Any, keys: Keys) -> PluginSpec:
        """Switching over is to a spare what a repair is to a bare command target."""
        given = self.options(ActivateOptions, entry if isinstance(entry, dict) else {"command": entry}, keys)
        built = driver_type("command")
        options = {"fail": ":", "repair": given.command, "host": given.host, "timeout": given.timeout}
        return self._tried(PluginSpec("command", built, built.options_type(**options)), keys)

    def _split(
        self, entry: Any, keys: Keys, what: str, kinds: Sequence[str]
    ) -> tuple[str, str, Any, dict[str, Any]]:
        """The kind, its key as written, its value, and the options that stand beside it."""
        choices = f"one of {', '.join(kinds)}"
        if not isinstance(entry, dict) or not entry:
            raise self.error(keys, f"expected a {what}, as in {{KIND: ...}} with {choices}")
        named = [key for key in entry if fold(key) in kinds]
        if not named:
            key = str(next(iter(entry)))
            hint = did_you_mean(key, kinds) or f"; use {choices}"
            raise self._document.error((*keys, key), f"unknown {what} {key!r} in {path_of(keys)}{hint}")
        if len(named) > 1:
            raise self.error((*keys, named[1]), f"one entry holds one {what}, but {named[0]!r} is here too")
        beside = {key: value for key, value in entry.items() if key != named[0]}
        if isinstance(value := entry[named[0]], dict) and (twice := value.keys() & beside.keys()):
            raise self.error((*keys, min(twice)), "it is given twice")
        return fold(named[0]), named[0], value, beside

    def _type(self, find: Callable[[str], type[Any]], kind: str, keys: Keys) -> type[Any]:
        try:
            return find(kind)
        except ValueError as error:
            raise self.error(keys, str(error)) from None

    def _part(self, kind: str, built: type[Any], entry: dict[str, Any], keys: Keys) -> PluginSpec:
        return self._tried(PluginSpec(kind, built, self.options(built.options_type, entry, keys)), keys)

    def _tried(self, part: PluginSpec, keys: Keys) -> PluginSpec:
        """Building touches nothing, and finds what the options alone do not show, such as an unknown host."""
        context = Context(str(keys[1]), self._shared_hosts, Path(os.devnull), self._base_dir)
        try:
            part.type(part.options, context)
        except ValueError as error:
            raise self.error(keys, str(error)) from None
        return part

    def options(self, kind: type[OptionsT], entry: Any, keys: Keys) -> OptionsT:
        if self._unbuilt is not None and hides_secrets(entry):
            raise self.error(keys, "its secret is no longer in the study file; --study names another file")
        prepared = self._prepare([kind], {} if entry is None else entry, keys)
        try:
            options = self._document.validate(kind, keys, prepared)
        except InputError as error:
            raise InputError(self.secrets.scrub(error.cause), error.file, error.line) from None
        self.secrets.add_options(options)
        return options

    def _prepare(self, types: Sequence[Any], value: Any, keys: Keys, marks: Sequence[object] = ()) -> Any:
        if isinstance(value, list):
            return [self._prepare(types, item, (*keys, index), marks) for index, item in enumerate(value)]
        if isinstance(value, dict):
            fields = _fields(types)
            prepared = {}
            for key, item in value.items():
                info = fields.get(fold(key), FieldInfo())
                members = _members(info.annotation)
                prepared[key] = self._prepare(members, item, (*keys, key), [*info.metadata, *members])
            return prepared
        if any(isinstance(mark, Shell) for mark in marks):
            return self._command(value)
        if isinstance(value, str):
            value = _VARIABLE.sub(lambda match: self._variable(match[1], keys), value)
        if value is not None and any(isinstance(mark, Seconds) for mark in marks):
            return self._numbers.time_s(value, keys, needs_unit=True)
        if int in types and str not in types and isinstance(value, str) and self._numbers.knows(value):
            return self._numbers.number(value, keys)
        return value

    def _command(self, command: Any) -> Any:
        """The shell expands variables itself, but their values must not come back in a message."""
        if isinstance(command, bool):  # YAML's reading of the commands `true` and `false`
            return str(command).lower()
        for name in _SHELL_VARIABLE.findall(str(command)):
            self.secrets.add_variable(name, os.environ.get(name, ""))
        return command

    def _variable(self, name: str, keys: Keys) -> str:
        if name not in os.environ:
            raise self.error(keys, f"the environment variable {name} is not set")
        self.secrets.add_variable(name, os.environ[name])
        return os.environ[name]


def _with_timeout(probe: PluginSpec, timeout_s: float | None) -> PluginSpec:
    """The probe, with this deadline wherever it has none."""
    timeout_s = getattr(probe.options, "timeout", None) or timeout_s
    return replace(
        probe,
        options=probe.options.model_copy(update={"timeout": timeout_s}),
        members=tuple(_with_timeout(member, timeout_s) for member in probe.members),
    )


def _members(annotation: Any) -> list[Any]:
    """A type and all that it is made of."""
    return [annotation, *(member for argument in get_args(annotation) for member in _members(argument))]


def _fields(types: Sequence[Any]) -> Mapping[str, FieldInfo]:
    models = [kind for kind in types if isinstance(kind, type) and issubclass(kind, BaseModel)]
    return {info.alias or name: info for model in models for name, info in model.model_fields.items()}
