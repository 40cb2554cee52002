"""Pydantic validators that several schemas of the study file share."""


def one_or_list(value: object) -> object:
    """For a ``BeforeValidator``: where a list is expected, a single item stands for a list of one."""
    return value if isinstance(value, list) else [value]
