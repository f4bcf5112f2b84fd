import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The workers fill the cores, and the idle threads of OpenBLAS spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure():
    # Amaranth makes many objects and little garbage. Collecting would take a sixth of its time.
    gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent.parent / "examples"


@pytest.fixture(scope="session")
def models():
    """The folder of public models, which the project does not ship."""
    folder = os.environ.get("FAULTSTREAM_MODELS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set FAULTSTREAM_MODELS to the folder of public models")
    return Path(folder)


@pytest.fixture(scope="session")
def faults():
    return Path(__file__).parent / "faults"
