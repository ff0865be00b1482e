"""Reading users' files into clean records."""

import lazy_loader

# The names are listed in __init__.pyi. They load lazily, so checking a study needs no Polars.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
