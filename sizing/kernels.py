"""How the valuation and the replay compile their loops. `headrace_core.kernels` has the reasons."""

from typing import Any

from numba import njit

_SHARED: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _SHARED | {"no_cpython_wrapper": True}
_LEAN: dict[str, Any] = _INNER | {"_nrt": False}

compiled = njit(cache=True, **_SHARED)
inner = njit(**_INNER)
"""For a function that Python never calls."""

lean = njit(**_LEAN)
"""For one of those that neither makes nor returns an array."""
