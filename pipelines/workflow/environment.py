"""The variables of the processes that a run starts."""

import os

from pipelines.resources import IS_CHECKOUT, PACKAGE_FOLDER


def search_path() -> dict[str, str]:
    """The variable with which another process finds a checkout that is not installed."""
    folders = [str(PACKAGE_FOLDER.parent), os.environ.get("PYTHONPATH")]
    return {"PYTHONPATH": os.pathsep.join(filter(None, folders))} if IS_CHECKOUT else {}


def run_environment(cores: int | None) -> dict[str, str]:
    """All variables, for a run on this many cores."""
    environment = dict(os.environ) | search_path()
    if cache := environment.get("HEADRACE_CACHE"):  # the stages work in another folder
        environment["HEADRACE_CACHE"] = os.path.abspath(os.path.expanduser(cache))
    if cores:  # Snakemake sets these for each job, but the libraries are loaded before that
        environment |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(cores))
    return environment
