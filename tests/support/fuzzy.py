"""Short ways to write fuzzy models and to compare their cuts."""

import pytest

from tests.support.static_trees import agrees


def triangle(*corners):
    return {"triangular": list(corners)}


def interval(*ends):
    return {"interval": list(ends)}


def cut_at(entry, alpha):
    return next(cut for cut in entry.cuts if cut.alpha == alpha)


def assert_range(found, lower, upper, tolerance=1e-12):
    """A cut or an average: within the tolerance if it is exact, or else four standard errors."""
    if found.lower_interval is None:
        assert (found.lower, found.upper) == pytest.approx((lower, upper), abs=tolerance)
    else:
        assert agrees(found.lower, found.lower_interval, lower), (found, lower)
        assert agrees(found.upper, found.upper_interval, upper), (found, upper)
