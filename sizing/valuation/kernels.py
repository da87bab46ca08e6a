"""How the valuation's hot loops are compiled; `siting/search/kernels.py` has the reasons."""

from numba import njit

_SHARED = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

compiled = njit(cache=True, **_SHARED)
inner = njit(no_cpython_wrapper=True, **_SHARED)
"""For a function that Python never calls."""

lean = njit(no_cpython_wrapper=True, _nrt=False, **_SHARED)
"""For one of those that neither makes nor returns an array."""
