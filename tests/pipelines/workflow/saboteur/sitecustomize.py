"""On PYTHONPATH, this kills each stage the first time that it is under way.

With a stage of `KILLED_WITH_THE_RUN` the whole run dies. Others die alone, as if out of memory.

The kill comes when the stage opens its second file to write, or after a second of work, and at the
latest just before it would publish. `KILLED_STAGES` names a folder with a mark for each kill.
"""

import os
import signal
import sys
import threading
from pathlib import Path


def arm(stage, mark):
    written = []

    def kill():
        mark.touch()
        if stage in os.environ["KILLED_WITH_THE_RUN"].split():
            os.killpg(0, signal.SIGKILL)
        os.kill(os.getpid(), signal.SIGKILL)

    def watch(event, arguments):
        if event == "os.remove" and str(arguments[0]).endswith(f"records/{stage}.json"):
            threading.Timer(1, kill).start()
        elif event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
            folders = (f".headrace/{stage}/", f".headrace/drafts/{stage}/", ".headrace/records/")
            if any(folder in str(arguments[0]) for folder in folders):
                written.append(arguments[0])
                if len(written) == 2:
                    kill()

    sys.addaudithook(watch)


def arm_when_a_stage_opens_its_log(event, arguments):
    if event == "open" and (log := Path(str(arguments[0]))).match(".headrace/logs/*.log"):
        mark = Path(os.environ["KILLED_STAGES"]) / log.stem
        if not mark.exists():
            arm(log.stem, mark)


if any(word.startswith("pipelines.workflow.") for word in sys.orig_argv):
    sys.addaudithook(arm_when_a_stage_opens_its_log)
