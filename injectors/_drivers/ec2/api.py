"""Calls to one EC2 endpoint, with exactly the keys given: no profile, no environment, no metadata service."""

import asyncio
import random
import threading
from collections.abc import Awaitable, Callable
from typing import Any

from ...._base.threads import Requests, in_thread
from ..._core.errors import TargetError

_CONNECT_S, _READ_S = 10, 60
_BACK_OFF_S = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
"""The pauses after a throttled call. AWS refills an account's allowance every second."""
_THROTTLED = (
    "RequestLimitExceeded",
    "Throttling",
    "ThrottlingException",
    "Unavailable",
    "ServiceUnavailable",
)


class Rejected(TargetError):
    """The cloud answered with an error."""


class NotFound(Rejected):
    """The cloud does not know an ID."""


class Throttled(TargetError):
    """The cloud did nothing, and wants to be asked again later."""


async def _backing_off(call: Callable[[], Awaitable[Any]]) -> Any:
    """The pauses are spent in the loop, where cancelling ends them."""
    for pause_s in _BACK_OFF_S:
        try:
            return await call()
        except Throttled:
            await asyncio.sleep(pause_s * random.uniform(0.5, 1))
    return await call()


class Api:
    """A client for one endpoint, whose blocking calls run in threads and whose changes stay in order."""

    def __init__(self, endpoint: str, region: str, access_key: str, secret_key: str) -> None:
        self._endpoint = endpoint
        self._region = region
        self._keys = {"aws_access_key_id": access_key, "aws_secret_access_key": secret_key}
        self._client: Any = None
        self._making = threading.Lock()
        self.changes = Requests(_CONNECT_S + _READ_S)

    async def read(self, operation: str, **arguments: Any) -> Any:
        return await _backing_off(lambda: in_thread(lambda: self._call(operation, arguments)))

    async def change(self, operation: str, **arguments: Any) -> Any:
        await in_thread(self._connect)  # slow, so done while cancelling still stops the request
        return await _backing_off(lambda: self.changes.send(lambda: self._call(operation, arguments)))

    def close(self) -> None:
        if client := self._client:
            client.close()

    def _connect(self) -> Any:
        import boto3
        from botocore.config import Config
        from botocore.exceptions import BotoCoreError

        # A retry could come after the caller has gone. The "auto" mode would ask the metadata service.
        config = Config(
            connect_timeout=_CONNECT_S,
            read_timeout=_READ_S,
            retries={"total_max_attempts": 1},
            defaults_mode="legacy",
        )
        with self._making:
            if not self._client:
                try:
                    session = boto3.Session(region_name=self._region, **self._keys)
                    self._client = session.client("ec2", endpoint_url=self._endpoint, config=config)
                except (BotoCoreError, ValueError) as error:
                    raise TargetError(f"EC2: {error}") from None
            return self._client

    def _call(self, operation: str, arguments: dict[str, Any]) -> Any:
        from botocore.exceptions import BotoCoreError, ClientError
        from botocore.parsers import ResponseParserError

        try:
            return getattr(self._connect(), operation)(**arguments)
        except (BotoCoreError, ClientError, ResponseParserError) as error:
            kind = TargetError if isinstance(error, BotoCoreError) else Rejected
            if isinstance(error, ClientError):
                code = error.response.get("Error", {}).get("Code", "")
                if code in _THROTTLED or error.response["ResponseMetadata"].get("HTTPStatusCode") in (
                    429,
                    503,
                ):
                    kind = Throttled
                elif ".NotFound" in code:
                    kind = NotFound
            text = str(error).partition("\n")[0]
            for key in self._keys.values():  # some clouds quote the key that they refuse
                text = text.replace(key, "***")
            raise kind(f"EC2: {text}") from None
