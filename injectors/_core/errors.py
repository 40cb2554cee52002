"""The error that drivers and transports raise."""


class TargetError(Exception):
    """A target or its host could not be reached, or refused. The action may still have taken effect."""
