import gc
import os
from pathlib import Path

import pytest

BESIDE_THE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared"


def pytest_collection_finish():
    """Spare the garbage collector all that the tests have imported."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, laid out as in docs/validation.md. Without one, the test skips."""
    named = os.environ.get("HEADRACE_REAL_DATA")
    folder = Path(named).expanduser().resolve() if named else BESIDE_THE_CHECKOUT
    if not (folder / "data").is_dir():
        if named:
            pytest.fail(f"HEADRACE_REAL_DATA names {folder}, which has no `data` folder")
        pytest.skip("no real data: set HEADRACE_REAL_DATA")
    return folder
