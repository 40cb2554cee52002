"""Tell this machine's addresses from those of others."""

from ipaddress import ip_address


def is_loopback(host: str) -> bool:
    """Whether a host is a loopback address or ``localhost``. No name is looked up."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
