"""Load the libraries once for a whole run, and fork each of its processes from there.

Importing takes a stage longer than most of them need for their work. A rule's command is then only
`client.py`, which hands its job to the stage's standby and waits. Without one it runs the job
itself. Snakemake and the check of the inputs have standbys too.
"""

import json
import os
import socket
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from tempfile import TemporaryDirectory

from pipelines.workflow.environment import run_environment
from pipelines.workflow.warm_start import client

SNAKEMAKE, CHECK = "snakemake", "check"


@dataclass
class Server:
    """The process that loads. Its sockets are in `folder`, which only this user can open."""

    folder: str
    input: socket.socket
    is_in_use: bool = False

    def load(self, jobs: Sequence[str]) -> None:
        """Have standbys for these jobs, named by their stages and in this order. Call it once."""
        self.is_in_use, names = True, Counter(jobs)
        # With a path too long for a socket, or a server that died, each client runs its own job.
        with suppress(OSError), ExitStack() as stack:
            listeners = [stack.enter_context(socket.socket(socket.AF_UNIX)) for _ in names]
            for name, listener in zip(names, listeners, strict=True):
                listener.bind(f"{self.folder}/{name}")
                listener.listen()
            numbers = [listener.fileno() for listener in listeners]
            socket.send_fds(self.input, [json.dumps(names).encode()], numbers)


def module_command(module: str, name: str, folder: str | None) -> list[str]:
    """The words for `python -m module`, through the standby `name` if a server has `folder`."""
    if folder is None:
        return [sys.executable, "-P", "-m", module]
    return [sys.executable, "-I", "-S", client.__file__, f"{folder}/{name}", module]


@contextmanager
def serving(cores: int | None) -> Iterator[Server | None]:
    """Keep a server. It begins with what every run needs, so start it before reading the study.

    Yields:
        None where no server can be had: only Linux is safe to fork with these libraries loaded.
    """
    with ExitStack() as stack:
        server = None
        if sys.platform == "linux":
            with suppress(OSError):  # a sandbox that allows no sockets
                server = stack.enter_context(_started(cores))
        yield server


@contextmanager
def _started(cores: int | None) -> Iterator[Server]:
    """The server and its jobs end when its standard input closes, so also if this is killed."""
    ours, its = socket.socketpair()
    count = cores or len(os.sched_getaffinity(0))
    command = [sys.executable, "-P", "-m", f"{__name__}.server", str(count)]
    with (
        TemporaryDirectory(prefix="headrace-") as folder,
        subprocess.Popen(command, stdin=its.fileno(), env=run_environment(cores)) as process,
        ours,
    ):
        its.close()
        server = Server(folder, ours)
        try:
            yield server
        finally:
            if not server.is_in_use:
                process.kill()
