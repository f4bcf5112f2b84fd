"""Runs the gates of a circuit of failure times on lives that a test chooses."""

import numpy as np

from faultstream.dynamic.circuit.equations import Instants, failure_times
from faultstream.dynamic.circuit.lifetimes import Draws, Lifetime
from faultstream.dynamic.circuit.words import SHARE_BITS, WIDE, Words, horizon
from faultstream.dynamic.numbers import NumberReader
from faultstream_hdl.netlist import Op
from faultstream_hdl.stream import Stream
from faultstream_sim.golden.nodes import evaluate

MISSION = 1000.0
_TICKS = horizon(WIDE) / 2 / MISSION


def circuit_times(structure, name, draws):
    """From each life's cumulative hazard at its end, and each coin. Never is MISSION."""
    words, instants, inputs = Words(WIDE), Instants(structure, [name]), []

    def given(numbers, width=WIDE):
        inputs.append(np.fmin(np.atleast_1d(numbers), 2.0**60).astype(np.uint64))
        return words.builder.uniform(len(inputs) - 1, width)

    lifetimes = {}
    for event, life in NumberReader(structure, instants.nodes).read({}).lives.items():
        with np.errstate(all="ignore"):
            ticks = np.exp(life.log_time(np.log(draws[event]))) * _TICKS
            saved = given((1 - life.dormancy) * 2**SHARE_BITS, SHARE_BITS + 1)
            waiting = (given(ticks / life.dormancy), saved) if structure.waits_in(event) else ()
        lifetimes[event] = Lifetime(given(ticks), *waiting)
    coins = {coin: given(draws[coin], 1) for coin in structure.coins(instants.nodes)}
    times = failure_times(words, structure, [name], instants, Draws(lifetimes, coins))
    words.builder.count_histogram(times[name], 1)
    netlist, values = words.builder.finish(Stream()), []
    for node in netlist.nodes:
        widths = [netlist.nodes[i].width for i in node.inputs]
        if node.op is Op.UNIFORM:
            values.append(inputs[node.source])
        else:
            values.append(evaluate(node, [values[i] for i in node.inputs], widths, ()))
    ticks = np.broadcast_to(values[netlist.counters[0].word], len(next(iter(draws.values()))))
    return np.minimum(ticks / _TICKS, MISSION)
