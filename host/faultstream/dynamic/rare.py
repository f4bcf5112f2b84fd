"""Tunes a tilt for a dynamic tree. Its variables are the coins, and whether each life is short."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.circuit import Aim, tick_for
from faultstream.dynamic.equations import Instants, failure_times
from faultstream.dynamic.lifetimes import Draws, Lifetime
from faultstream.dynamic.numbers import Life, Numbers
from faultstream.dynamic.structure import Structure
from faultstream.dynamic.words import SHARE_BITS, Words
from faultstream.sampling.annealing import States
from faultstream.sampling.tally import Floats
from faultstream.sampling.tuning import Tuner
from faultstream_hdl.netlist import Op
from faultstream_hdl.stream import Stream
from faultstream_sim.golden.nodes import evaluate

_POOL = 1 << 13
_MOST_HAZARD = 600.0

_Ticks = NDArray[np.uint64]


class Aimer:
    """Tunes tilts that make one name fail in time or, if `lasts`, not fail."""

    def __init__(self, structure: Structure, name: str, lasts: bool, width: int, seed: int) -> None:
        self._name, self._lasts = name, lasts
        self._gates = _Gates(structure, name, width)
        self._tuner = Tuner([(not lasts, lasts)] * len(self._gates.variables), seed=seed)
        self._oracles: dict[object, _Oracle] = {}
        # To fail in time, each life has to be shorter than the mission. To last, one of two lives
        # in a row has to be longer than half of it.
        late = [n for n in self._gates.timed if structure.waits_in(n) or structure.restrainers(n)]
        self._halved = set(structure.relevant(late)) if lasts else set()

    def aim(self, numbers: Numbers, time: float, coins: list[str]) -> Aim | None:
        """`coins` are the circuit's variables. None if the outcome was never found."""
        lives = {name: numbers.lives[name] for name in self._gates.timed}
        cuts = {
            name: min(life.hazard(time / 2 if name in self._halved else time), _MOST_HAZARD)
            for name, life in lives.items()
        }
        chances = numbers.coins | {
            n: (-math.expm1(-cut), math.exp(-cut)) for n, cut in cuts.items()
        }
        # Where the lives fall alike within the mission, an earlier survey can serve again.
        likeness = (
            bool(time),
            *(
                (round(4 * cuts[n]), life.shape, round(16 * life.dormancy))
                for n, life in lives.items()
            ),
            *(bool(life.dormancy) for life in lives.values()),
            *(bool(cut) for cut in cuts.values()),
        )
        if likeness not in self._oracles:
            self._oracles[likeness] = _Oracle(self._gates, lives, cuts, time, self._lasts)
        own = self._gates.variables
        tilt = self._tuner.tilt([chances[name] for name in own], self._oracles[likeness])
        if tilt is None:
            return None
        rows = {name: row for row, name in enumerate(coins)}
        everything = [chances.get(name, (0.0, 1.0)) for name in coins]
        return Aim(self._name, self._lasts, cuts, tilt.among(everything, [rows[n] for n in own]))


class _Gates:
    """The circuit of one name's failure time, with lifetimes and coins for its inputs."""

    def __init__(self, structure: Structure, name: str, width: int) -> None:
        self.width, words, instants = width, Words(width), Instants(structure, [name])
        self.timed, coins = structure.timed(instants.nodes), structure.coins(instants.nodes)
        self.variables = [*self.timed, *coins]
        self._inputs: list[tuple[str, str]] = []

        def given(name: str, what: str, bits: int) -> int:
            self._inputs.append((name, what))
            return words.builder.uniform(len(self._inputs) - 1, bits)

        widths = {"active": width, "dormant": width, "saved": SHARE_BITS + 1}
        lifetimes = {
            n: Lifetime(*(given(n, what, bits) for what, bits in widths.items()))
            if structure.waits_in(n)
            else Lifetime(given(n, "active", width))
            for n in self.timed
        }
        draws = Draws(lifetimes, {coin: given(coin, "coin", 1) for coin in coins})
        time = failure_times(words, structure, [name], instants, draws)[name]
        deadline = words.constant(round(1 / tick_for(1, width)), width)
        words.builder.count_ones(words.before(time, deadline))
        self._netlist = words.builder.finish(Stream())
        self._constants: dict[int, _Ticks] = {}

    def fails(self, inputs: Mapping[tuple[str, str], _Ticks]) -> NDArray[np.bool_]:
        nodes, values = self._netlist.nodes, list[_Ticks]()
        for index, node in enumerate(nodes):
            if node.op is Op.UNIFORM:
                values.append(inputs[self._inputs[node.source]])
            elif index in self._constants:
                values.append(self._constants[index])
            else:
                widths = [nodes[i].width for i in node.inputs]
                values.append(evaluate(node, [values[i] for i in node.inputs], widths, ()))
                if all(i in self._constants for i in node.inputs):
                    self._constants[index] = values[-1]
        return values[self._netlist.counters[0].when].astype(bool)


class _Oracle:
    """Lifetimes are drawn once, into pools. Each call reads each pool from a new place."""

    def __init__(
        self,
        gates: _Gates,
        lives: Mapping[str, Life],
        cuts: Mapping[str, float],
        time: float,
        lasts: bool,
    ) -> None:
        self._gates, self._lives, self._cuts = gates, lives, cuts
        self._tick, self._lasts = tick_for(time, gates.width), lasts
        self._pools: dict[str, _Ticks] = {}
        self._length = 0

    def __call__(self, states: States, rng: np.random.Generator) -> NDArray[np.bool_]:
        count = states.shape[1]
        if count + _POOL > self._length:
            self._length = count + _POOL
            self._pools = {name: self._pool(name, rng) for name in self._lives}
        inputs = {}
        starts = rng.integers(_POOL, size=len(states)).tolist()
        for name, up, start in zip(self._gates.variables, states == 0, starts, strict=True):
            if name not in self._pools:
                inputs[name, "coin"] = up.astype(np.uint64)
                continue
            short, long = self._pools[name][:, :, start : start + count]
            inputs |= zip(
                [(name, "active"), (name, "dormant")], np.where(up, short, long), strict=False
            )
            saved = round((1 - self._lives[name].dormancy) * 2**SHARE_BITS)
            inputs[name, "saved"] = np.array([saved], dtype=np.uint64)
        occurs = self._gates.fails(inputs) != self._lasts
        return np.broadcast_to(occurs, count).copy()

    def _pool(self, name: str, rng: np.random.Generator) -> _Ticks:
        """[short or long, active or dormant, draw]."""
        life, cut, uniform = self._lives[name], self._cuts[name], rng.random(self._length)
        hazards: Floats = np.stack(
            [-np.log1p(uniform * math.expm1(-cut)), cut - np.log1p(-uniform)]
        )
        speeds = np.array([[1.0], [life.dormancy]]) * life.rate * self._tick
        with np.errstate(all="ignore"):
            ticks = hazards[:, None] ** (1 / life.shape) / speeds
        return np.fmin(ticks, 2.0 ** (self._gates.width - 1)).astype(np.uint64)
