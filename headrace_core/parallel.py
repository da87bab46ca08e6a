"""Independent tasks through Dask, on threads or on a `distributed` cluster."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from headrace_core.errors import InputError

Result = TypeVar("Result")
_CONNECT_TIMEOUT_S = 10
_WORKER_TIMEOUT_S = 30.0  # a cluster may still be starting its first worker


@dataclass(frozen=True)
class Workers:
    """Where tasks run.

    Attributes:
        threads: How many threads run them; None for one on each core.
        scheduler: The address of a Dask scheduler, which then takes the place of the threads.
    """

    threads: int | None = None
    scheduler: str | None = None

    def map(
        self, function: Callable[..., Result], tasks: Sequence[Any], *shared: Any
    ) -> list[Result]:
        """Call `function(task, *shared)` for each task.

        Args:
            function: On a cluster, it must be one that can be pickled.
            tasks: The first argument of each call.
            *shared: Arguments of every call. They are sent to each worker once.

        Returns:
            The results, in the order of `tasks`.

        Raises:
            InputError: No scheduler answers at the address, or it has no workers.
        """
        if self.scheduler is not None:
            return self._map_on_cluster(function, tasks, shared)
        from dask import system, threaded  # `dask.compute` would import all of `distributed`

        # The closure keeps Dask from hashing or walking large shared arrays.
        def run_task(index: int) -> Result:
            return function(tasks[index], *shared)

        # Dask starts with the highest key.
        graph = {f"task-{len(tasks) - at:09d}": (run_task, at) for at in range(len(tasks))}
        # Dask would keep a pool of its own, whose threads a forked process lacks.
        with ThreadPoolExecutor(self.threads or system.CPU_COUNT) as pool:
            return list(threaded.get(graph, list(graph), pool=pool))

    def _map_on_cluster(
        self, function: Callable[..., Result], tasks: Sequence[Any], shared: tuple[Any, ...]
    ) -> list[Result]:
        from distributed import Client

        try:
            client = Client(self.scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self.scheduler}. Start one, or remove "
                "`scheduler` to run on threads."
            ) from error
        with client:
            try:
                client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
            except TimeoutError:
                raise InputError(
                    f"The Dask scheduler at {self.scheduler} has no workers. Start some with "
                    f"`dask worker {self.scheduler}`, or remove `scheduler` to run on threads."
                ) from None
            sent = client.scatter(list(shared), broadcast=True, hash=False) if shared else []
            futures = [client.submit(function, task, *sent, pure=False) for task in tasks]
            return list(client.gather(futures))
