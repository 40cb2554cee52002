"""The errors that drivers and transports raise."""


class TargetError(Exception):
    """A target or its host could not be reached, or refused. The action may still have taken effect."""


class NotAsked(TargetError):
    """The trouble is on ninelab's side, or on the way: it says nothing of the host."""
