"""How the simplex is compiled. It makes no arrays; `siting/kernels.py` has the reasons."""

from typing import Any

import numpy as np
from numba import njit

_LEAN: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _LEAN | {"no_cpython_wrapper": True}

kernel = njit(cache=True, nogil=True, **_LEAN)
inlined = njit(forceinline=True, **_INNER)
"""For a function that Python never calls."""

int64: Any = np.int64
"""Without this cast, numba compiles a function anew for a literal or an unsigned argument."""
