"""Users' files to clean records."""

import lazy_loader

# The names are listed in __init__.pyi. Checking a study file does not wait for Polars.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
