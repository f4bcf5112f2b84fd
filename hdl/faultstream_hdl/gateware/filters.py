"""The multiple-valued operators: two that drop invalid branches, and one that tests a demand."""

from abc import abstractmethod
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.pipeline import (
    delay,
    register,
    require,
    split,
    tree,
    tree_latency,
)
from faultstream_hdl.gateware.datapath.words import decision_latency, extreme


def mvso_latency(branches: int, width: int) -> int:
    return 1 + tree_latency(branches, 2) * decision_latency(width)


def mvuo_latency(branches: int) -> int:
    return max(1, tree_latency(branches, 4))


class _Filter(wiring.Component):
    valid: Any
    words: Any
    result: Signal

    def __init__(self, branches: int, width: int, *, lanes: int = 1) -> None:
        require(min(branches, width, lanes) >= 1, "a filter needs a branch, a bit and a lane")
        self.branches, self.width, self.lanes = branches, width, lanes
        super().__init__(
            {
                "valid": In(lanes).array(branches),
                "words": In(width * lanes).array(branches),
                "result": Out(width * lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        words = [split(branch, self.lanes) for branch in self.words]
        results = [
            self._merge(m, [(v[lane], w[lane]) for v, w in zip(self.valid, words, strict=True)])
            for lane in range(self.lanes)
        ]
        m.d.comb += self.result.eq(Cat(results))
        return m

    @abstractmethod
    def _merge(self, m: Module, branches: list[tuple[Value, Value]]) -> Value:
        """One lane's result, from its (valid bit, word) pairs."""


class MVSO(_Filter):
    """The smaller operator: the least of the `words` whose `valid` bit is set, else all ones."""

    @property
    def latency(self) -> int:
        return mvso_latency(self.branches, self.width)

    def _merge(self, m: Module, branches: list[tuple[Value, Value]]) -> Value:
        words: list[Value] = [
            register(m, word | ~valid.replicate(self.width)) for valid, word in branches
        ]
        while len(words) > 1:
            pairs = [
                extreme(m, *words[i : i + 2], larger=False) for i in range(0, len(words) - 1, 2)
            ]
            odd = words[2 * len(pairs) :]
            words = pairs + [delay(m, word, decision_latency(self.width)) for word in odd]
        return words[0]


class MVUO(_Filter):
    """The unequal operator: the one word whose `valid` bit is set, or the OR of several."""

    @property
    def latency(self) -> int:
        return mvuo_latency(self.branches)

    def _merge(self, m: Module, branches: list[tuple[Value, Value]]) -> Value:
        words = [Mux(valid, word, 0) for valid, word in branches]
        if len(words) == 1:
            return register(m, words[0])
        return tree(m, words, lambda group: reduce(or_, group), 4)


class MVEL(wiring.Component):
    """The equal-or-larger operator: in each lane, the bit `performance` >= `demand`."""

    performance: Signal
    demand: Signal
    met: Signal

    latency = 1

    def __init__(self, width: int, *, lanes: int = 1) -> None:
        require(min(width, lanes) >= 1, "a comparison needs a bit and a lane")
        words = In(width * lanes)
        super().__init__({"performance": words, "demand": words, "met": Out(lanes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = len(self.met)
        pairs = zip(split(self.performance, lanes), split(self.demand, lanes), strict=True)
        m.d.comb += self.met.eq(register(m, Cat(a >= b for a, b in pairs)))
        return m
