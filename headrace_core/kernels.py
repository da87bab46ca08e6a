"""How the hot loops of siting and of the simplex are compiled.

None of them makes an array, which takes numba longer to compile than most loops: Python makes them
and hands them in. So they need no counting of references either, which with tuples of arrays takes
a fifth of the time. Three switches are undocumented; benchmarks/numba_switches.py shows their use.
"""

from typing import Any

import numpy as np
from numba import njit

_LEAN: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # numba's runtime, which allocates and counts references
}
_INNER: dict[str, Any] = _LEAN | {"no_cpython_wrapper": True}

lean_kernel = njit(cache=True, **_LEAN)
"""For a function that Python calls."""

lean_inner = njit(**_INNER)
"""For one that only kernels call, and Python never may. The code that unpacks tuples of arrays for
Python takes longer to compile than most functions do."""

inlined = njit(forceinline=True, **_INNER)
"""As `lean_inner`, for a step of a hot loop: a call would copy each array that it is given."""

inlined_kernel = njit(cache=True, forceinline=True, **_LEAN)
"""For such a step that Python calls too."""

merged = njit(inline="always")
"""For a function with one caller and large callees. Numba optimises and assembles all callees again
for each function above them, so this one is pasted into its caller's source."""

int64: Any = np.int64
"""Without this cast, numba compiles a function anew for a literal or an unsigned argument."""
