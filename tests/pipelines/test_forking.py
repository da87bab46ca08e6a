import logging
import os
import signal
import sys
import time

import pytest

from headrace_core import InputError
from pipelines.forking import side_by_side

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


def beside_a_wait(task, folder):
    """This process keeps to its first task until a copy has taken the other."""

    def wait():
        while not (folder / "taken").exists():
            time.sleep(0.005)
        return os.getpid()

    def marked():
        (folder / "taken").touch()
        return task()

    return side_by_side([wait, marked], 2)


def test_a_copy_gives_back_its_result_and_its_warnings(tmp_path, caplog):
    def task():
        logging.getLogger("pipelines").warning("%d %% dry", 9)
        return os.getpid()

    here, there = beside_a_wait(task, tmp_path)
    assert here == os.getpid() != there
    assert caplog.messages == ["9 % dry"]


def test_a_copys_fault_is_raised_here(tmp_path):
    def task():
        raise InputError("No such year.")

    with pytest.raises(InputError, match="No such year"):
        beside_a_wait(task, tmp_path)


def test_the_task_of_a_copy_that_is_killed_is_done_here(tmp_path):
    here = os.getpid()

    def task():
        return "done" if os.getpid() == here else os.kill(os.getpid(), signal.SIGKILL)

    assert beside_a_wait(task, tmp_path)[1] == "done"


@pytest.mark.parametrize("processes", [None, 3])
def test_results_keep_their_order(processes):
    assert side_by_side([lambda n=n: n * n for n in range(20)], processes) == [
        n * n for n in range(20)
    ]
