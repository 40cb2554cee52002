"""Network addresses of probes."""

from urllib.parse import urlsplit


def split_address(url: str, default_ports: dict[str, int | None]) -> tuple[str, int]:
    """The host and port of a URL whose scheme is one of ``default_ports``. Raises ValueError."""
    parts = urlsplit(url)
    if parts.scheme not in default_ports or not parts.hostname:
        schemes = " or ".join(f"{scheme}://" for scheme in default_ports)
        raise ValueError(f"the address must be {schemes} and a host")
    if any(character.isspace() for character in url):
        raise ValueError("the address must hold no space: write %20")
    parts.hostname.encode("idna")
    try:
        port = parts.port or default_ports[parts.scheme]
    except ValueError:
        port = None
    if port is None:
        raise ValueError("the address needs a port from 1 to 65535")
    return parts.hostname, port
