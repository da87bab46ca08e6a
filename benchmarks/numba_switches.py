"""What undocumented switches save the search. Run `python benchmarks/numba_switches.py TILE`.

Each case compiles the kernels of headrace_core/kernels.py afresh, in a process of its own.
"""

import argparse
import os
import tempfile
from pathlib import Path

from measure import in_new_process, measure, print_header, print_row

SWITCHES = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper")


def time_search(tile: Path, without: tuple[str, ...]) -> tuple[float, float, int]:
    """CPU seconds of compiling and of searching, and the number of reservoirs."""
    import numba

    njit = numba.njit
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = empty
        numba.njit = lambda *function, **options: njit(
            *function, **{name: value for name, value in options.items() if name not in without}
        )
        from pipelines import read_terrain
        from siting import find_reservoirs
        from siting.drainage import derive_drainage
        from siting.flows import flows_from_runoff

        drainage = derive_drainage(*read_terrain(tile))
        flow_m3s = flows_from_runoff(drainage, 900).mean_m3s
        first, again = (measure(lambda: find_reservoirs(drainage, flow_m3s)) for _ in range(2))
    return first.cpu_s - again.cpu_s, again.cpu_s, len(again.result.table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tile", type=Path, help="mountainous terrain")
    tile = parser.parse_args().tile
    print_header("The search", "Case", "Compiling, CPU s", "Searching, CPU s", "Reservoirs")
    for name, without in {"With the switches": (), "Without": SWITCHES}.items():
        print_row(name, *in_new_process(time_search, tile, without))


if __name__ == "__main__":
    main()
