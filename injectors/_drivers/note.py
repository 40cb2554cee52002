"""What a driver writes down before a fault, for whichever process has to repair it."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any

from ..._base.threads import in_thread
from .._core.errors import TargetError


class Note:
    """A JSON file that is whole and on disk when ``write`` returns."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def peek(self) -> dict[str, Any] | None:
        """The note, or None if there is none. Blocks."""
        try:
            return dict(json.loads(self.path.read_text()))
        except (OSError, ValueError):
            return None

    async def read(self) -> dict[str, Any] | None:
        return await in_thread(self.peek)

    async def write(self, content: dict[str, Any]) -> None:
        def write() -> None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            draft = self.path.with_suffix(".new")
            with draft.open("w") as file:
                json.dump(content, file)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)

        try:
            await in_thread(write)
        except OSError as error:
            raise TargetError(f"the fault cannot be put on record: {error}") from None

    async def remove(self) -> None:
        with contextlib.suppress(OSError):
            await in_thread(self.path.unlink)
