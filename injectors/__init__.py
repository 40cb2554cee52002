"""Fault injection: a driver for each kind of target, and the transports that reach hosts.

The names in ``__init__.pyi`` are the public ones. They load on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
