"""Tell this machine's addresses and troubles from those of others."""

import errno
from ipaddress import ip_address

_SHORTAGES = {errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOBUFS, errno.EADDRNOTAVAIL, errno.EAGAIN}


def is_loopback(host: str) -> bool:
    """Whether a host is a loopback address or ``localhost``. No name is looked up."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_own_shortage(error: BaseException) -> bool:
    """Whether this machine ran out of something, which says nothing of the other end."""
    return isinstance(error, OSError) and error.errno in _SHORTAGES
