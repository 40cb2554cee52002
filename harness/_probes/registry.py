"""Which probe a key means. A probe's module is imported only when it is asked for."""

from ..._base.plugins import Registry
from .probe import Probe

_BUILT_IN = {
    "command": "shell:CommandProbe",
    "http": "http:HttpProbe",
    "rtsp": "rtsp:RtspProbe",
    "ssh": "shell:SshProbe",
    "tcp": "tcp:TcpProbe",
}
_PROBES = Registry("probe", Probe, "ninelab.probes", __package__, _BUILT_IN)


def probe_kinds() -> tuple[str, ...]:
    """The built-in kinds of probe, and those that other packages add under ``ninelab.probes``."""
    return _PROBES.kinds()


def probe_type(kind: str) -> type[Probe]:
    """The probe for a kind. Raises ValueError if the kind is unknown or its plug-in is broken."""
    return _PROBES.load(kind)
