from functools import partial

import pytest

import faultstream


@pytest.fixture(params=["exact", "run"])
def analyse(request):
    """Each command in turn."""
    return faultstream.exact if request.param == "exact" else partial(faultstream.run, samples=2e6)
