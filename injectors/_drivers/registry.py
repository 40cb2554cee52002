"""Which driver a key under ``inject:`` means. A driver's module is imported only when it is asked for."""

from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points

from .base import Driver

_BUILT_IN = {
    "command": "CommandDriver",
    "ec2": "Ec2Driver",
    "libvirt": "LibvirtDriver",
    "nftables": "NftablesDriver",
    "pdu": "PduDriver",
    "process": "ProcessDriver",
    "systemd": "SystemdDriver",
}


@cache
def _plug_ins() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="ninelab.drivers")}


def driver_kinds() -> tuple[str, ...]:
    """The built-in kinds of driver, and those that other packages add under ``ninelab.drivers``."""
    return tuple(sorted({*_BUILT_IN, *_plug_ins()}))


def driver_type(kind: str) -> type[Driver]:
    """The driver for a kind. A plug-in cannot replace a built-in one.

    Raises ValueError if the kind is unknown or its plug-in is broken.
    """
    if kind in _BUILT_IN:
        found = getattr(
            import_module(f".{kind}" + ".driver" * (kind in ("ec2", "pdu", "process")), __package__),
            _BUILT_IN[kind],
        )
    elif point := _plug_ins().get(kind):
        try:
            found = point.load()
        except Exception as error:
            raise ValueError(f"the driver {kind!r} ({point.value}) cannot be loaded: {error}") from error
    else:
        raise ValueError(f"there is no driver {kind!r}; there are {', '.join(driver_kinds())}")
    if not (isinstance(found, type) and issubclass(found, Driver) and hasattr(found, "options_type")):
        raise ValueError(f"the driver {kind!r} is not a subclass of Driver with an options_type")
    return found
