"""A copy of the server that gets one stage's kernels ready, and gives each job a process."""

import atexit
import gc
import json
import os
import select
import signal
import socket
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from pipelines.forking import fork
from pipelines.workflow.warm_start.kernels import kernels_getting_ready


def stand_by(listener: socket.socket, stage: str | None, jobs: int, preparing: int) -> NoReturn:
    """Take the expected `jobs`, until standard input closes. The pipe `preparing` closes first."""
    try:
        run, (prepared, unprepared) = os.dup(sys.stdin.fileno()), os.pipe()
        watcher = threading.Thread(target=_end_with, args=([run], prepared))
        watcher.start()  # compiling one kernel can outlast a run that fails
        gc.enable()
        for _ in kernels_getting_ready(stage):
            if select.select([listener], [], [], 0)[0]:
                break  # this study may not need the rest
        os.close(unprepared)
        os.close(preparing)
        watcher.join()
        while run not in select.select([run, listener.fileno()], [], [])[0]:
            with listener.accept()[0] as connection:
                if jobs == 1 or fork() == 0:  # an only job has this process, and frees its memory
                    listener.close()
                    _run_job(connection, run)
        listener.close()
        wait_for_children()
    finally:
        os._exit(0)


def wait_for_children() -> None:
    """Return when all have ended."""
    with suppress(ChildProcessError):
        while True:
            os.wait()


def _end_with(pipes: list[int], unless: int | None = None) -> None:
    """End this process when one of `pipes` closes, unless that other one closes first."""
    if unless not in select.select(pipes if unless is None else [*pipes, unless], [], [])[0]:
        os._exit(1)


def _run_job(connection: socket.socket, run: int) -> NoReturn:
    """Become the process that the client would have been. It ends with the client, or the run."""
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _, (stdout, stderr), _, _ = socket.recv_fds(connection, 1, 2)
        job = json.loads(connection.makefile("rb").readline())
        for own, given in enumerate((os.open(os.devnull, os.O_RDONLY), stdout, stderr)):
            os.dup2(given, own)
            os.close(given)
        os.chdir(job["cwd"])
        os.environ.update(job["environment"])
        connection.sendall(b"\0")
        threading.Thread(target=_end_with, args=([connection.fileno(), run],), daemon=True).start()
        connection.sendall(bytes([_status_of(job["module"], job["arguments"])]))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _status_of(module: str, arguments: list[str]) -> int:
    if module != "snakemake":
        return import_module(module).run_to_the_end(*arguments)
    sys.argv = [module, *arguments]
    try:
        gc.disable()  # it lives briefly, and most of that is importing
        import_module("snakemake.cli").main()
    except SystemExit as end:
        if isinstance(end.code, str):
            print(end.code, file=sys.stderr)
        return int(bool(end.code))
    finally:
        atexit._run_exitfuncs()
        sys.stdout.flush()
    return 0
