"""The probabilities and intensities of events, over arrays of times and of trials."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from faultstream.core.errors import InputError
from faultstream.model.arrays.evaluation import UNKNOWN, Evaluator, Series, Value, series, step
from faultstream.model.arrays.timing import Timing
from faultstream.model.draws import Floats, draw
from faultstream.model.event import POSITIVE, Event, Law
from faultstream.model.expression import TIME, Formula, Name, exact_decimal, exact_time
from faultstream.model.tree import FaultTree

Drawn = Mapping[str, Floats]

_NOTHING: Drawn = MappingProxyType({})
_TOLERANCE, _TOLERANCE_OF_TRIALS = 1e-9, 1e-6
"""An element whose error bound is wider is worked out again alone, in higher precision."""
_ALMOST_ZERO = 1e-100


class States(NamedTuple):
    """Each is [event, *shape], to full relative precision."""

    down: Floats
    up: Floats


class Curves:
    """In the methods, `times` and the arrays of `drawn` broadcast to one shape.

    With `settled`, the times are counted from a multiple of `period` in the far future. A tested
    event has no limit as `t` grows, so a steady state is a mean over such times.
    """

    def __init__(self, tree: FaultTree, names: Iterable[str]) -> None:
        self._tree, self._events = tree, [tree.events[name] for name in names]
        self._reach = tree.reach_of(self._events)
        self.deviates = [name for name in self._reach if name in tree.deviates]
        self.clipped: set[str] = set()
        """The events of which a drawn input was out of its range, and was put at its end."""
        for event in self._events:
            event.require_numbers()

    def draw(self, uniforms: Floats) -> dict[str, Floats]:
        return draw(self._tree, self.deviates, uniforms)

    @property
    def period(self) -> float | None:
        """After it, all the tests repeat."""
        return None if self._timing.period is None else float(self._timing.period)

    @property
    def shortest_scale(self) -> float:
        """The mean time of the fastest failure or repair."""
        return 1 / self._timing.fastest_rate if self._timing.fastest_rate else math.inf

    def breaks(self, stop: float, settled: bool = False) -> Floats:
        """The times in (0, stop) just after which a curve jumps or bends."""
        return self._timing.breaks(stop, settled)

    def at(self, times: ArrayLike | None, drawn: Drawn = _NOTHING, settled: bool = False) -> States:
        evaluator, known, shape = self._prepare(times, drawn, settled, with_flows=False)
        down, up = np.empty((2, len(self._events), *shape))
        for row, event in enumerate(self._events):
            chance = self._chance(event, evaluator, known, drawn)
            with np.errstate(all="ignore"):
                p, q = series(chance), series(step("-", 1, chance))
                sure = _is_precise(p, drawn) & _is_precise(q, drawn)
            down[row], up[row] = p.value, q.value
            if not (sure.all() and min(down[row].min(initial=0), up[row].min(initial=0)) >= 0):
                states = States(down[row, ...], up[row, ...])
                self._mend(event, states, np.broadcast_to(sure, shape), known, drawn, settled)
        return States(down, up)

    def flows(
        self, times: ArrayLike | None, drawn: Drawn = _NOTHING, settled: bool = False
    ) -> tuple[Floats, Floats]:
        """How often each event occurs, and ends, in a unit of time. Jumps are left out."""
        evaluator, known, shape = self._prepare(times, drawn, settled, with_flows=True)
        failing, restoring = np.empty((2, len(self._events), *shape))
        for row, event in enumerate(self._events):
            chance = series(self._chance(event, evaluator, known, drawn))
            failing[row], restoring[row] = chance.flows or (0.0, 0.0)
            if np.isnan(failing[row]).any():
                raise InputError(
                    f"{event.name!r} depends on time through a formula, which does not say how "
                    "often it fails and is restored",
                    event.at,
                    "Give it a constant rate or another law of failure.",
                )
        return failing, restoring

    @cached_property
    def _timing(self) -> Timing:
        return Timing(self._tree, (event.as_probability() for event in self._events))

    def _prepare(
        self, times: ArrayLike | None, drawn: Drawn, settled: bool, with_flows: bool
    ) -> tuple[Evaluator, dict[str, Value], tuple[int, ...]]:
        moments = np.asarray(0.0 if times is None else times, np.float64)
        shape = np.broadcast_shapes(moments.shape, *(values.shape for values in drawn.values()))
        alike = not moments.size or moments.min() == moments.max()
        if drawn and (settled or not alike):
            self._refuse_uncertain_tests(drawn)
        known: dict[str, Value] = {**self._tree.expected}
        known |= {name: Series(values) for name, values in drawn.items()}
        if settled or with_flows or not alike:
            value = np.float64(np.inf) if settled else moments
            known[TIME] = Series(value, flows=UNKNOWN if with_flows else None)
        elif times is not None:
            known[TIME] = exact_time(float(moments.max(initial=0.0)))
        evaluator = Evaluator(moments if settled else None, with_flows)
        for name in self._reach:
            if name in self._tree.parameters and name not in drawn:
                known[name] = evaluator.formula(self._tree.parameters[name], known)
        return evaluator, known, shape

    def _refuse_uncertain_tests(self, drawn: Drawn) -> None:
        for name in sorted(self._timing.names & drawn.keys()):
            raise InputError(
                f"the times of the tests depend on {name!r}, so they differ between trials",
                self._tree.deviates[name].at if name in self._tree.deviates else self._tree.at,
                "Give the tests fixed times, or ask for one point in time.",
            )

    def _chance(
        self, event: Event, evaluator: Evaluator, known: dict[str, Value], drawn: Drawn
    ) -> Value:
        evaluator.clipped = False
        if event.law is Law.PROBABILITY:
            chance = evaluator.formula(event.value, known)
        else:
            inputs = {
                role: self._in_range(event, role, evaluator.formula(formula, known), drawn)
                for role, formula in event.inputs.items()
            }
            law = _with_named_inputs(event).as_probability()
            chance = evaluator.formula(law, {**inputs, TIME: known[TIME]})
        if evaluator.clipped:
            self._out_of_range(event, drawn)
        return chance

    def _in_range(self, event: Event, role: str, value: Value, drawn: Drawn) -> Value:
        least = _ALMOST_ZERO if role in POSITIVE else 0.0
        if not np.any(series(value).value < least):
            return value
        self._out_of_range(event, drawn if isinstance(value, Series) else _NOTHING)
        return Series(np.maximum(series(value).value, least))

    def _out_of_range(self, event: Event, drawn: Drawn) -> None:
        """It is a mistake in the model, unless a draw is to blame."""
        if drawn.keys().isdisjoint(self._tree.reach_of([event])):
            raise InputError(f"an input of {event.name!r} is not above 0 at some time", event.at)
        self.clipped.add(event.name)

    def _mend(
        self,
        event: Event,
        states: States,
        sure: NDArray[np.bool_],
        known: Mapping[str, Value],
        drawn: Drawn,
        settled: bool,
    ) -> None:
        """The elements that are not `sure`, or are out of range."""
        reach, outside = self._tree.reach_of([event]), (states.down < 0) | (states.up < 0)
        mine = {name: np.broadcast_to(drawn[name], sure.shape) for name in reach if name in drawn}
        if mine and (sure & outside).any():
            self.clipped.add(event.name)
        again = ~sure if mine else ~sure | outside
        # Alone, a tested event would have its mean in the steady state, not its value at a phase.
        if not (settled and Timing(self._tree, [event.as_probability()]).periods):
            times = np.broadcast_to(series(known.get(TIME, 0.0)).value, sure.shape)
            points = np.column_stack([values[again] for values in (times, *mine.values())])
            distinct, places = np.unique(points, axis=0, return_inverse=True)
            chances = [
                self._alone(event, reach, dict(zip(mine, values, strict=True)), time)
                for time, *values in distinct.tolist()
            ]
            states.down[again], states.up[again] = np.reshape(chances, (-1, 2))[places].T
        elif np.isnan(states.down).any() or (outside.any() and not mine):
            raise InputError(f"{event.name!r} has no probability in the steady state", event.at)
        for side in states:
            np.clip(side, 0.0, 1.0, out=side)

    def _alone(
        self, event: Event, reach: list[str], drawn: dict[str, float], time: float
    ) -> tuple[float, float]:
        values = {**self._tree.expected, **{name: exact_decimal(x) for name, x in drawn.items()}}
        known = self._tree.environment(reach, values, time)
        if not drawn:
            return event.chances(known)
        chance = event.as_probability().value(known)
        if not 0 <= chance <= 1:
            self.clipped.add(event.name)
        return float(chance), float(self._tree.apply("-", 1, chance))


def _is_precise(x: Series, drawn: Drawn) -> NDArray[np.bool_]:
    """False also where it is no finite number."""
    tolerance = _TOLERANCE_OF_TRIALS if drawn else _TOLERANCE
    return np.asarray((x.error - tolerance * np.abs(x.value) <= 1e-300) & np.isfinite(x.value))


def _with_named_inputs(event: Event) -> Event:
    def named(role: str) -> Formula | None:
        return Formula(Name(role), event.at) if role in inputs else None

    inputs = list(event.inputs)
    return replace(
        event,
        value=Formula(Name(inputs[0]), event.value.at),
        shape=event.shape and named(inputs[1]),
        mttr=named("mttr"),
        test_interval=named("test_interval"),
        first_test=named("first_test"),
    )
