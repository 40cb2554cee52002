"""The examples that run real servers, copied to where they can run side by side."""

import re
import shutil

from support import EXAMPLES, free_port


def copy_example(name, folder, *edits):
    """Copy an example's folder, with free ports. Each edit is a text in its files, and its replacement."""
    shutil.copytree(EXAMPLES / name, folder, ignore=shutil.ignore_patterns("data", "runs"))
    ports = {}
    for path in folder.iterdir():
        text = path.read_text()
        for old, new in edits:
            text = text.replace(old, new)
        path.write_text(
            re.sub(
                r"\b(?:21[01]|161|180)\d\d\b", lambda port: ports.setdefault(port[0], str(free_port())), text
            )
        )
    return folder
