"""The parameter memory: registers and small RAMs, each beside the logic that reads it."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from faultstream_hdl.gateware.datapath.pipeline import bound, cat, ram, register
from faultstream_hdl.netlist import THRESHOLD_WIDTH

ADDRESS_BITS = 24
PARAMETER: Any = data.StructLayout({"address": ADDRESS_BITS, "value": THRESHOLD_WIDTH})

PARAMETER_BUS = wiring.Signature(
    {"write": Out(1), "address": Out(ADDRESS_BITS), "value": Out(THRESHOLD_WIDTH)}
)
"""Stores `value` at `address` in each clock in which `write` is high."""


def relay(m: Module, bus: Any, *ports: Any) -> None:
    """Passes a component's own parameter bus on to its parts."""
    wiring.connect(m, wiring.flipped(bus), *ports)


def covering(ranges: Sequence[range]) -> range:
    """The shortest range that holds the ranges that are not empty."""
    return range(min(r.start for r in ranges if r), max(r.stop for r in ranges if r))


class ParameterMemory:
    """Adds to a module the storage for the parameters that it reads."""

    def __init__(self, m: Module, bus: Any) -> None:
        self.m, self.bus = m, bus
        self._words: dict[tuple[int, int], Value] = {}

    def word(self, address: int, width: int) -> Value:
        """A parameter, from a register."""
        key = (address, width)
        if key not in self._words:
            value = self.bus.value[:width]
            self._words[key] = register(self.m, value, self._is_written(address), f"p_{address}")
        return self._words[key]

    def rank(self, address: int, draw_bits: int) -> Value:
        """The bits of a threshold that line up with a draw, and the one above them."""
        top = self.bus.value[-draw_bits - 1 :]
        return bound(self.m, top, self._is_written(address), f"p_{address}")

    def _is_written(self, address: int) -> Value:
        return cat(self.bus.write & (self.bus.address == address))

    def writes(self, addresses: range) -> tuple[Value, Value]:
        """Whether one of these addresses is being written, and its index among them."""
        address = self.bus.address
        inside = self.bus.write & (address < addresses.stop)
        if addresses.start:
            inside &= address >= addresses.start
        return inside, (address - addresses.start)[: len(addresses).bit_length()]

    def read(self, addresses: range, width: int, index: Value, *, block: bool = False) -> Value:
        """The parameter at `addresses[index]`, from a RAM of its own, one clock later."""
        write, place = self.writes(addresses)
        return ram(self.m, len(addresses), write, place, self.bus.value[:width], index, block=block)
