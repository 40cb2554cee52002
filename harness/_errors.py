"""How a run can end badly. Bad input is ``ninelab.models.InputError``."""


class RunError(Exception):
    """The run failed or was interrupted. Every target is restored."""


class RestoreError(Exception):
    """A target may still be failed. The message names it and the command that repairs it."""
