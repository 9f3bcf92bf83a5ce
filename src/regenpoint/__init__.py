"""How dependable and how profitable a repairable system is, for any repair law.

>>> import regenpoint
>>> round(regenpoint.example("air-conditioning").solve()["mtsf"], 3)
24.968

The public API is the names in ``__all__``, and those of ``regenpoint.frontend``. Every other
submodule is private.
"""

import lazy_loader

# The names are listed in __init__.pyi. Each is imported on first use, to keep start-up short.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("open")  # so that "import *" does not hide the built-in function
