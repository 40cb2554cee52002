"""The `ninelab schema` command."""

from ..output import print_json


def command() -> None:
    """Print the JSON Schema of the study file, for an editor."""
    from .... import harness

    print_json(harness.study_schema())
