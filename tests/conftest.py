import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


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
