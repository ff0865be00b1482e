"""Epidemic thresholds and outbreak risk on temporal contact networks."""

import lazy_loader

from epicore import old_paths

__version__ = "0.1.0"

# The names are listed in __init__.pyi. A command that needs no Numba does not wait for it.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
old_paths.install()
