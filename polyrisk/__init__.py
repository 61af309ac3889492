"""Coherent risk optimisation by linear programming: fast, exact and certified.

The names in `__init__.pyi` are the public interface, each imported on first use. Of the
submodules, only `terms`, `sklearn`, `skfolio` and `data.synthetic` are public.
"""

import lazy_loader

from polyrisk import _released

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_released.install()
