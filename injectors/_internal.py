"""The one way into this folder for its siblings: the names in ``_internal.pyi``. Each loads on first use."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(str(__package__), __file__)
