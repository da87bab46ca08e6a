"""Import the stages in their order, and leave a standby behind for each as soon as it is loaded."""

import gc
import json
import os
import select
import signal
import socket
import sys
from contextlib import suppress
from importlib import import_module

from pipelines.forking import fork
from pipelines.workflow.warm_start import CHECK, SNAKEMAKE
from pipelines.workflow.warm_start.standby import stand_by, wait_for_children

_MOST_BYTES, _MOST_STANDBYS = 4096, 64
_NETCDF = ("netCDF4", "dask.array", "distributed")  # xarray looks for the last two
# What a stage, or a library that it calls, imports only when it runs.
_LATE_IMPORTS = {
    "terrain": ("pipelines.inputs.drainage",),
    "flows": ("pipelines.readers.series.reading",),
    "search": ("dask.threaded", "pyarrow.feather", "pyarrow.pandas_compat"),
    "selection": _NETCDF,
    "sizing": (*_NETCDF, "pvlib", "sizing.valuation.portfolio"),
    "uncertainty": ("siting.uncertainty.ranking", "pipelines.stages.sensitivity"),
    "report": (
        "pipelines.report.sites.explorer",
        "pipelines.report.sites.sheets",
        "plotly.offline",
    ),
}


def serve(cores: int) -> None:
    """Load what standard input names, each with its socket, and end when that input closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the jobs and the run get it themselves
    gc.disable()  # imports leave little garbage
    import_module("pipelines.workflow.job").load_shared()
    with socket.socket(fileno=os.dup(sys.stdin.fileno())) as run:
        message, sockets, _, _ = socket.recv_fds(run, _MOST_BYTES, _MOST_STANDBYS)
    jobs = json.loads(message or "{}")
    pairs = zip(jobs, sockets, strict=True)
    listeners = {name: socket.socket(fileno=number) for name, number in pairs}
    preparing: list[int] = []  # pipes, which their standbys close once they have their kernels
    for name in list(listeners):
        with listeners.pop(name) as listener:
            _load(name)
            awaited = [sys.stdin.fileno(), listener.fileno(), *preparing]
            ready = select.select(awaited, [], [], 0 if len(preparing) < cores else None)[0]
            if sys.stdin.fileno() in ready:
                break
            preparing = [pipe for pipe in preparing if pipe not in ready]
            read_end, write_end = os.pipe()
            if fork() == 0:
                for other in listeners.values():
                    other.close()
                stand_by(listener, name if cores > 1 else None, jobs[name], write_end)
            os.close(write_end)
            preparing.append(read_end)
    for listener in listeners.values():
        listener.close()
    wait_for_children()


def _load(name: str) -> None:
    had_numba = "numba" in sys.modules
    with suppress(Exception):  # the stage's own process meets the fault again, and reports it
        if name not in (SNAKEMAKE, CHECK):
            for module in (f"pipelines.stages.{name}", *_LATE_IMPORTS.get(name, ())):
                import_module(module)
            import_module("pipelines.workflow.manifest").library_versions()
        if "numba" in sys.modules and not had_numba:
            sys.modules["numba"].njit(lambda: 0)()  # its first kernel loads half of numba


if __name__ == "__main__":
    serve(int(sys.argv[1]))
    os._exit(0)
