"""Equipment with published times, for the palette."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import NamedTuple


class Equipment(NamedTuple):
    group: str
    source: str
    name: str
    label: str
    mttf: str
    mttr: str
    remark: str = ""


@cache
def equipment() -> dict[str, Equipment]:
    groups = tomllib.loads((files(__package__) / "equipment.toml").read_text("utf-8"))["group"]
    listed = (
        Equipment(group["title"], group["source"], *entry) for group in groups for entry in group["entries"]
    )
    return {each.name: each for each in listed}
