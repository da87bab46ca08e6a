"""Copies of this process, for work in plain Python, which threads cannot share."""

import gc
import logging
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from logging.handlers import BufferingHandler
from typing import Any, NoReturn


def fork() -> int:
    """As `os.fork`."""
    gc.freeze()  # or else the child's collector would touch, and so copy, every page
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the only other threads are idle ones of the libraries
        return os.fork()


def side_by_side(tasks: Sequence[Callable[[], Any]], processes: int | None) -> list[Any]:
    """Call each task, in this process or in a copy of it. Only Linux is safe to fork.

    What a copy logs is logged here. What it fails at is done again here, and so raises here.

    Args:
        tasks: Up to 256, the longest first. The first is called here. Another may be called
            twice, and its result is pickled.
        processes: How many may work at once; None for one.

    Returns:
        The results, in the order of `tasks`.
    """
    copies = min(processes or 1, len(tasks)) - 1
    if copies < 1 or sys.platform != "linux":
        return [task() for task in tasks]
    with ExitStack() as stack:
        waiting, queue = os.pipe()
        stack.callback(os.close, waiting)
        os.write(queue, bytes(range(1, len(tasks))))
        os.close(queue)
        answers = []
        for _ in range(copies):
            answer, answering = os.pipe()
            if (child := fork()) == 0:
                os.close(answer)
                _help(tasks, waiting, answering)
            os.close(answering)
            stack.callback(os.waitpid, child, 0)
            stack.callback(os.kill, child, signal.SIGKILL)
            answers.append(stack.enter_context(os.fdopen(answer, "rb")))
        results = {0: tasks[0]()} | {turn: tasks[turn]() for turn in _turns(waiting)}
        for file in answers:
            with suppress(EOFError, pickle.UnpicklingError):
                for turn, result, messages in pickle.load(file):
                    results[turn] = result
                    for name, level, text in messages:
                        logging.getLogger(name).log(level, "%s", text)
    return [results[turn] if turn in results else task() for turn, task in enumerate(tasks)]


def _turns(waiting: int) -> Iterator[int]:
    while turn := os.read(waiting, 1):
        yield turn[0]


def _help(tasks: Sequence[Callable[[], Any]], waiting: int, answering: int) -> NoReturn:
    try:
        log, done = BufferingHandler(sys.maxsize), []
        logging.root.handlers = [log]
        for turn in _turns(waiting):
            result = tasks[turn]()
            if not any(record.exc_info for record in log.buffer):  # a traceback cannot be sent
                messages = [(r.name, r.levelno, r.getMessage()) for r in log.buffer]
                done.append((turn, result, messages))
            log.flush()
        with os.fdopen(answering, "wb") as file:
            pickle.dump(done, file)
    finally:
        os._exit(0)
