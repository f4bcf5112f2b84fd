"""Writes a circuit's whole module. `program.Program` calls its functions `rank` and `run`."""

from functools import partial

from faultstream_hdl.netlist import ESL_OPS, Netlist, Op
from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.counters import Counters
from faultstream_sim.cpu.dot import call_dot
from faultstream_sim.cpu.esl import Esl
from faultstream_sim.cpu.ir import I64, POINTER, Function, Value, Variable
from faultstream_sim.cpu.lfsr import Lfsrs
from faultstream_sim.cpu.pieces import BitPiece
from faultstream_sim.cpu.rings import Rings
from faultstream_sim.cpu.schedule import Kind
from faultstream_sim.cpu.targets import Target
from faultstream_sim.cpu.words import WordPiece

# The queue that the threads of a call share is an array of 64-bit words. It starts with these,
# each on a cache line of its own. Jobs follow: first block, step, number of blocks, result row.
NEXT_JOB, STOP, JOB_COUNT, FIRST_JOB = 0, 8, 9, 16
JOB_WORDS = 4

_CALLS_IN_A_FUNCTION = 256


def generate(netlist: Netlist, target: Target) -> Context:
    context = Context(netlist, target)
    _Generator(context).write()
    return context


def cycles_per_block(context: Context) -> int:
    """A rough guess, to tell a call of microseconds from one of seconds."""
    stream, nodes = context.stream, context.nodes
    bit_operations = sum(
        stream.inner_length * 256
        if node.op in ESL_OPS
        else (1 + len(node.inputs) + len(node.edges)) * (32 if node.op is Op.BELOW else node.width)
        for node in nodes
    )
    bit_operations += 1024 * sum(c.word is not None for c in context.netlist.counters)
    return 1000 + bit_operations * stream.length // context.target.vector_bits


class _Generator:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._sources = (Lfsrs if context.stream.generator == "lfsr" else Rings)(context)
        self._counters = Counters(context)
        self._esl = Esl(context, self._sources)

    def write(self) -> None:
        self._context.module.define("run", [POINTER] * 2, self._run)
        self._context.module.define("rank", [], self._rank)

    def _rank(self, f: Function) -> None:
        for name in self._context.rank_fillers:
            f.call(name)

    def _run(self, f: Function) -> None:
        """Takes jobs from the queue until there are none, or until it is told to stop."""
        queue, result = f.arguments
        context, define = self._context, f.module.define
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
                with f.loop(context.stream.length, context.tile) as sample:
                    for start in range(0, len(context.schedule.steps), _CALLS_IN_A_FUNCTION):
                        f.return_if(queue.at(8 * STOP).load_atomically().differs(0))
                        write = partial(self._steps, start)
                        f.call(define(f"steps{start}", [I64, I64], write), block, sample)
            self._counters.flush(f, result.at(row * (8 * context.netlist.counts)))

    def _steps(self, start: int, f: Function) -> None:
        context, (block, sample) = self._context, f.arguments
        steps = context.schedule.steps[start : start + _CALLS_IN_A_FUNCTION]
        for number, step in enumerate(steps, start):
            if step.kind is Kind.SOURCES:
                self._sources.copy_bits(f, step.nodes, sample)
            elif step.kind is not Kind.KERNEL:
                kind = BitPiece if step.kind is Kind.BITS else WordPiece
                piece = kind(context, self._sources, self._counters, step)
                f.call(f.module.define(f"piece{number}", [I64], piece.write), sample)
            elif step.counters:
                self._counters.count_word(f, step.counters[0])
            elif context.nodes[step.nodes[0]].op is Op.DOT:
                call_dot(context, f, step.nodes[0])
            else:
                self._esl.call(f, step.nodes[0], block, sample)
