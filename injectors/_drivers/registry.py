"""Which driver a key under ``inject:`` means. A driver's module is imported only when it is asked for."""

from ..._base.plugins import Registry
from .base import Driver

_BUILT_IN = {
    "command": "command:CommandDriver",
    "container": "container:ContainerDriver",
    "ec2": "ec2.driver:Ec2Driver",
    "ipmi": "bmc.ipmi:IpmiDriver",
    "libvirt": "libvirt:LibvirtDriver",
    "nftables": "nftables:NftablesDriver",
    "pdu": "pdu.driver:PduDriver",
    "process": "process.driver:ProcessDriver",
    "redfish": "bmc.redfish:RedfishDriver",
    "systemd": "systemd:SystemdDriver",
}
_DRIVERS = Registry("driver", Driver, "ninelab.drivers", __package__, _BUILT_IN)


def driver_kinds() -> tuple[str, ...]:
    """The built-in kinds of driver, and those that other packages add under ``ninelab.drivers``."""
    return _DRIVERS.kinds()


def driver_type(kind: str) -> type[Driver]:
    """The driver for a kind. A plug-in cannot replace a built-in one.

    Raises ValueError if the kind is unknown or its plug-in is broken.
    """
    return _DRIVERS.load(kind)
