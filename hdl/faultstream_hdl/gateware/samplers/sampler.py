"""What the core asks of the part that draws its samples."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.parameters import PARAMETER_BUS, relay
from faultstream_hdl.gateware.network import Network
from faultstream_hdl.gateware.samplers.dealer import Dealer
from faultstream_hdl.stream import BLOCK_BITS


class Sampler(wiring.Component):
    """From `go`, feeds a network the samples of `block` for as long as there are `more` blocks.

    `taken` asks for the next block, which is due with `more` within three clocks. The network's
    results are samples while `valid` is high; `counting` is high from before the first to after the
    last, and for at least a clock. The network is the caller's submodule.
    """

    seed: Signal
    parameter: Any
    go: Signal
    block: Signal
    more: Signal
    taken: Signal
    counting: Signal
    valid: Signal

    def __init__(self, network: Network) -> None:
        self.network = network
        super().__init__(
            {"seed": In(64), "parameter": In(PARAMETER_BUS), "block": In(BLOCK_BITS)}
            | {"go": In(1), "more": In(1), "taken": Out(1), "counting": Out(1), "valid": Out(1)}
        )

    def _attach(self, m: Module, dealer: Dealer) -> Dealer:
        m.submodules.dealer = dealer
        m.d.comb += dealer.seed.eq(self.seed)
        relay(m, self.parameter, dealer.parameter)
        return dealer
