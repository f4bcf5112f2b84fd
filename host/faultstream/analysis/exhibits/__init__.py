"""Works out what a report shows beyond the result itself."""

from contextlib import suppress

from faultstream.analysis.exhibits.brief import drivers
from faultstream.analysis.exhibits.record import record
from faultstream.analysis.exhibits.systems import fixed_demand, state_values
from faultstream.analysis.exhibits.trees import mission_curve, tree_exhibits
from faultstream.core.errors import FaultstreamError
from faultstream.model.base import Model
from faultstream.model.expression import Real
from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.results.exhibits import Backdrop, Exhibits, headline
from faultstream.results.findings import Findings


def exhibits(result: Findings) -> Exhibits:
    model, time = result.model, headline(result).time
    if time is None and model.times:
        time = model.times[-1]
    known = _known(model, time)
    return Exhibits(
        record(result),
        backdrop(result),
        drivers(result, time),
        {name: float(known[name]) for name in model.parameters if name in known},
        tree_exhibits(result, model, time, known) if isinstance(model, FaultTree) else None,
        state_values(model, known) if isinstance(model, System) else {},
    )


def backdrop(result: Findings) -> Backdrop:
    model, main = result.model, headline(result)
    if isinstance(model, System):
        return Backdrop(demand=fixed_demand(model, main.time))
    assert isinstance(model, FaultTree)
    return Backdrop(mission=mission_curve(model, main) if main.measure == "pfd_avg" else ())


def _known(model: Model, time: float | None) -> dict[str, Real]:
    """Every parameter that has a value. One that the result did not need may have none."""
    known = model.environment((), model.expected, time)
    for name in model.reach(model.parameters):
        with suppress(KeyError, FaultstreamError):
            known[name] = model.parameters[name].value(known)
    return known
