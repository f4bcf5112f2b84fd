"""Writes a circuit's whole module. `program.Program` calls its functions `rank` and `run`."""

from dataclasses import replace
from functools import partial

from faultstream_hdl.copies import delays
from faultstream_hdl.netlist import ESL_OPS, Netlist, Op
from faultstream_sim.cpu.context import Context, Unit
from faultstream_sim.cpu.counters import Counters
from faultstream_sim.cpu.dot import call_dot
from faultstream_sim.cpu.esl import Esl
from faultstream_sim.cpu.generators.lfsr import Lfsrs
from faultstream_sim.cpu.generators.lines import Lines, split
from faultstream_sim.cpu.generators.rings import Rings
from faultstream_sim.cpu.generators.sources import Inputs, Sources
from faultstream_sim.cpu.ir import I64, POINTER, Function, Module, Value, Variable
from faultstream_sim.cpu.memory import Memory
from faultstream_sim.cpu.passes.rewrite import rewrite
from faultstream_sim.cpu.passes.schedule import Kind
from faultstream_sim.cpu.pieces import BitPiece
from faultstream_sim.cpu.targets import Target
from faultstream_sim.cpu.words import WordPiece

# The queue that the threads of a call share is an array of 64-bit words. It starts with these,
# each on a cache line of its own. Jobs follow: first block, step, number of blocks, result row.
NEXT_JOB, STOP, JOB_COUNT, FIRST_JOB = 0, 8, 9, 16
JOB_WORDS = 4

_CALLS_IN_A_FUNCTION = 256


def generate(netlist: Netlist, target: Target) -> Unit:
    unit = Unit(target, Module(), Memory(), [])

    def rank(f: Function) -> None:
        for name in unit.rank_fillers:
            f.call(name)

    unit.module.define("run", [POINTER] * 2, _Generator(unit, netlist).run)
    unit.module.define("rank", [], rank)
    return unit


def cycles_per_block(netlist: Netlist, target: Target) -> int:
    """A rough guess, to tell a call of microseconds from one of seconds."""
    bit_operations = sum(
        netlist.stream.inner_length * 256
        if node.op in ESL_OPS
        else (1 + len(node.inputs) + len(node.edges)) * (32 if node.op is Op.BELOW else node.width)
        for node in netlist.nodes
    )
    bit_operations += 1024 * sum(c.word is not None for c in netlist.counters)
    return 1000 + bit_operations * netlist.stream.length // target.vector_bits


class _Steps:
    """Calls the steps of one context on a tile."""

    def __init__(self, context: Context, inputs: Inputs) -> None:
        self.context, self.counters, self._inputs = context, Counters(context), inputs
        self._esl = Esl(context, inputs) if isinstance(inputs, Sources) else None

    def call(self, f: Function, queue: Value, block: Value, sample: Value) -> None:
        for start in range(0, len(self.context.schedule.steps), _CALLS_IN_A_FUNCTION):
            f.return_if(queue.at(8 * STOP).load_atomically().differs(0))
            name, write = f"{self.context.name}_steps{start}", partial(self._steps, start)
            f.call(f.module.define(name, [I64, I64], write), block, sample)

    def _steps(self, start: int, f: Function) -> None:
        context, (block, sample) = self.context, f.arguments
        steps = context.schedule.steps[start : start + _CALLS_IN_A_FUNCTION]
        for number, step in enumerate(steps, start):
            if step.kind is Kind.SOURCES:
                self._inputs.copy_bits(f, step.nodes, sample)
            elif step.kind is not Kind.KERNEL:
                kind = BitPiece if step.kind is Kind.BITS else WordPiece
                piece = kind(context, self._inputs, self.counters, step)
                f.call(f.module.define(f"{context.name}_piece{number}", [I64], piece.write), sample)
            elif step.counters:
                self.counters.count_word(f, step.counters[0])
            elif context.nodes[step.nodes[0]].op is Op.DOT:
                call_dot(context, f, step.nodes[0])
            else:
                assert self._esl
                self._esl.call(f, step.nodes[0], block, sample)


class _Generator:
    def __init__(self, unit: Unit, netlist: Netlist) -> None:
        rewritten = rewrite(netlist)
        self._shared: tuple[_Steps, Lines] | None = None
        if netlist.copies == 1:
            context = Context(unit, "whole", rewritten)
            self._sources = (Lfsrs if netlist.stream.generator == "lfsr" else Rings)(context)
            self._counting = _Steps(context, self._sources)
            return
        halves, lags = split(rewritten), delays(netlist)
        shared = Context(unit, "shared", replace(rewritten, counters=()), list(halves.sources))
        mixing = Context(unit, "mixing", halves.mixing)
        lines = Lines(mixing, shared, [lags[source] for source in halves.sources.values()])
        self._sources = Rings(shared)
        self._shared, self._counting = (_Steps(shared, self._sources), lines), _Steps(mixing, lines)

    def run(self, f: Function) -> None:
        """Takes jobs from the queue until there are none, or until it is told to stop."""
        queue, result = f.arguments
        context, define = self._counting.context, f.module.define
        job = Variable(f.constant(I64, 0))

        def take_job() -> Value:
            job.set(queue.at(8 * NEXT_JOB).increase_atomically(f.constant(I64, 1)))
            return job.get() < queue.at(8 * JOB_COUNT).load(I64)

        def start_block(g: Function) -> None:
            self._sources.start_block(g, g.arguments[0])

        f.call(define("prepare", [], self._sources.prepare))
        with f.repeat(take_job):
            entry = queue.at((job.get() * JOB_WORDS + FIRST_JOB) * 8)
            first, step, blocks, row = (entry.at(8 * i).load(I64) for i in range(JOB_WORDS))
            with f.loop(blocks) as i:
                block = first + i * step
                f.call(define("start_block", [I64], start_block), block)
                if self._shared:
                    steps, lines = self._shared
                    steps.call(f, queue, block, f.constant(I64, 0))
                    f.call(define("continue_lines", [], lines.continue_past_the_end))
                with f.loop(context.netlist.stream.length, context.tile) as sample:
                    self._counting.call(f, queue, block, sample)
            self._counting.counters.flush(f, result.at(row * (8 * context.netlist.counts)))
