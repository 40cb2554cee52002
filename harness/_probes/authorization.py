"""Answering a server's challenge to log in, by Digest (RFC 7616) or Basic (RFC 7617)."""

import base64
import hashlib
import re
import secrets
from collections.abc import Sequence

from .probe import ProbeNotRun

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
_PARAMETER = re.compile(r'([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))')


def authorization(challenges: Sequence[str], user: str, password: str, method: str, uri: str) -> str:
    """The value of the Authorization header. Digest is preferred, since it does not send the password."""
    for challenge in challenges:
        if digest := re.search(r"(?:^|,)\s*Digest\s(.*)", challenge, re.IGNORECASE):
            found = reversed(_PARAMETER.findall(digest[1]))
            given = {name.lower(): quoted or bare for name, quoted, bare in found}
            if answer := _digest(given, user, password, method, uri):
                return answer
    if challenges and not any(re.search(r"(?i)(?:^|,)\s*Basic\b", challenge) for challenge in challenges):
        raise ProbeNotRun("the server asks for a kind of login that is neither Digest nor Basic")
    return f"Basic {base64.b64encode(f'{user}:{password}'.encode()).decode()}"


def _digest(given: dict[str, str], user: str, password: str, method: str, uri: str) -> str | None:
    algorithm = given.get("algorithm", "MD5").upper()
    protections = [word.strip() for word in given.get("qop", "auth").split(",")]
    if algorithm.removesuffix("-SESS") not in _HASHES or "auth" not in protections:
        return None

    def hashed(*parts: str) -> str:
        return hashlib.new(_HASHES[algorithm.removesuffix("-SESS")], ":".join(parts).encode()).hexdigest()

    realm, nonce, own_nonce = given.get("realm", ""), given.get("nonce", ""), secrets.token_hex(8)
    key = hashed(user, re.sub(r"\\(.)", r"\1", realm), password)
    if algorithm.endswith("-SESS"):
        key = hashed(key, nonce, own_nonce)
    counted = ("00000001", own_nonce, "auth") if "qop" in given else ()
    quoted = {"username": re.sub(r'["\\]', r"\\\g<0>", user), "realm": realm, "nonce": nonce, "uri": uri}
    quoted["response"] = hashed(key, nonce, *counted, hashed(method, uri))
    quoted |= {"opaque": given["opaque"]} if "opaque" in given else {}
    fields = [f'{name}="{value}"' for name, value in quoted.items()]
    fields += [f"algorithm={given['algorithm']}"] if "algorithm" in given else []
    fields += ["qop=auth", "nc=00000001", f'cnonce="{own_nonce}"'] if counted else []
    return f"Digest {', '.join(fields)}"
