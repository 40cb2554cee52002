"""Find classes by name among the built-in ones and the entry points of other packages."""

from collections.abc import Mapping
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points


class Registry:
    """The kinds of one thing, such as drivers. A kind's module is imported only when it is asked for.

    ``built_in`` maps each kind to ``module:Class`` within ``package``. Other packages add kinds under the
    entry-point ``group``, but cannot replace a built-in one.
    """

    def __init__(self, noun: str, base: type, group: str, package: str, built_in: Mapping[str, str]) -> None:
        self._noun = noun
        self._base = base
        self._group = group
        self._built_in = {
            kind: EntryPoint(kind, f"{package}.{place}", group) for kind, place in built_in.items()
        }

    @cached_property
    def _plug_ins(self) -> dict[str, EntryPoint]:
        return {point.name: point for point in entry_points(group=self._group)}

    def kinds(self) -> tuple[str, ...]:
        return tuple(sorted({*self._built_in, *self._plug_ins}))

    def load(self, kind: str) -> type:
        """The subclass of ``base`` for a kind. Raises ValueError if the kind is unknown or broken."""
        point = self._built_in.get(kind) or self._plug_ins.get(kind)
        if point is None:
            raise ValueError(f"there is no {self._noun} {kind!r}; there are {', '.join(self.kinds())}")
        what = f"the {self._noun} {kind!r}"
        try:
            found = point.load()
        except Exception as error:
            raise ValueError(f"{what} ({point.value}) cannot be loaded: {error}") from error
        if not (isinstance(found, type) and issubclass(found, self._base) and hasattr(found, "options_type")):
            raise ValueError(f"{what} is not a subclass of {self._base.__name__} with an options_type")
        return found
