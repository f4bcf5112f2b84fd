"""The multi-state models in ESL: two M2ESL blocks, an operator and ESL2M, from words to a word."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from faultstream_hdl.gateware.datapath.parameters import PARAMETER_BUS, relay
from faultstream_hdl.gateware.datapath.pipeline import cat, choose, echoes, register, require
from faultstream_hdl.gateware.esl import (
    ESL_NUMBER,
    M2ESL,
    OPERAND_WIDTH,
    EslAdder,
    EslBlock,
    EslDivider,
    EslMinimum,
    EslMultiplier,
    reciprocal,
)
from faultstream_hdl.gateware.esl_decoder import ESL2M, Levels, check_levels, decoder_latency
from faultstream_hdl.gateware.filters import MVSO, MVUO, mvso_latency, mvuo_latency
from faultstream_hdl.netlist import ESL_OPERAND_BITS, ESL_OPS, ESL_SOURCES, Op

_STREAM_LATENCY = M2ESL.latency + 1


def model_latency(length: int, levels: Levels) -> int:
    return _STREAM_LATENCY + decoder_latency(length, levels)


class _Model(wiring.Component):
    parameter: Any
    words: Any
    uniforms: Any
    valid: Signal
    last: Signal
    result: Signal
    done: Signal

    def __init__(self, length: int, width: int, members: dict[str, Member]) -> None:
        self.length = length
        super().__init__(
            members
            | {"parameter": In(PARAMETER_BUS), "uniforms": In(ESL_OPERAND_BITS).array(ESL_SOURCES)}
            | {"valid": In(1), "last": In(1), "result": Out(width), "done": Out(1)}
        )


class EslModel(_Model):
    """Computes one of `operations`, each an ESL `Op` and the levels that its result can have.

    `words` are (n1, d1, n2, d2), and `uniforms` the top bits of six independent sources. After up
    to `length` clocks that are `valid`, the final one `last`, it takes `latency(operation)` clocks
    until `done` is high with `result`. `operation` must be steady until then.
    """

    operation: Signal

    def __init__(self, length: int, width: int, operations: Sequence[tuple[Op, Levels]]) -> None:
        self.ops, self.tables = [op for op, _ in operations], [table for _, table in operations]
        require(ESL_OPS.issuperset(self.ops), "an ESL model computes ESL operators alone")
        check_levels(length, self.tables)
        operation = In(range(max(2, len(operations))))
        super().__init__(
            length, width, {"words": In(OPERAND_WIDTH).array(4), "operation": operation}
        )

    def latency(self, operation: int = 0) -> int:
        return model_latency(self.length, self.tables[operation])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        numbers = []
        for first, name in ((0, "encode_a"), (2, "encode_b")):
            m.submodules[name] = encoder = M2ESL()
            for i in range(2):
                m.d.comb += encoder.words[i].eq(self.words[first + i])
                m.d.comb += encoder.uniforms[i].eq(self.uniforms[first + i])
            numbers.append(encoder.number)
        valid, last = echoes(m, self.valid, _STREAM_LATENCY), echoes(m, self.last, _STREAM_LATENCY)
        results = {
            op: self._operate(m, op, numbers, valid[M2ESL.latency], last[M2ESL.latency])
            for op in sorted(set(self.ops))
        }

        m.submodules.decode = decoder = ESL2M(self.length, len(self.result), self.tables)
        relay(m, self.parameter, decoder.parameter)
        chosen = choose(self.operation, [results[op] for op in self.ops])
        m.d.comb += [
            decoder.table.eq(self.operation),
            decoder.number.eq(register(m, chosen)),
            decoder.valid.eq(valid[-1]),
            decoder.last.eq(last[-1]),
            self.result.eq(decoder.result),
            self.done.eq(decoder.done),
        ]
        return m

    def _operate(self, m: Module, op: Op, numbers: list[Any], valid: Value, last: Value) -> Value:
        block: EslBlock
        if op in (Op.ESL_ADD, Op.ESL_HARMONIC):
            block = EslAdder()
            select, half = (register(m, ~self.uniforms[i][-1]) for i in (4, 5))
            m.d.comb += [block.select.eq(select), block.half.eq(half)]
        elif op is Op.ESL_MIN:
            block = EslMinimum(self.length)
            m.d.comb += [block.valid.eq(valid), block.last.eq(last)]
        else:
            block = EslMultiplier() if op is Op.ESL_MULTIPLY else EslDivider()
        m.submodules[str(op)] = block
        turn = reciprocal if op is Op.ESL_HARMONIC else ESL_NUMBER
        m.d.comb += [block.a.eq(turn(numbers[0])), block.b.eq(turn(numbers[1]))]
        return cat(turn(block.result))


class _SingleModel(EslModel):
    _op: Op

    def __init__(self, length: int, width: int, levels: Levels) -> None:
        super().__init__(length, width, [(self._op, levels)])


class ParallelModel(_SingleModel):
    """Two components in parallel: a + b."""

    _op = Op.ESL_ADD


class SeriesFlowModel(_SingleModel):
    """Two components of a flow system in series: the smaller of a and b."""

    _op = Op.ESL_MIN


class SeriesTaskModel(_SingleModel):
    """Two components of a task system in series: 1 / (1/a + 1/b)."""

    _op = Op.ESL_HARMONIC


class DependentModel(_Model):
    """Two components of which one depends on the other: a `model` for each case, and a filter.

    It works like `EslModel`, with `words[case]`. Bit `case` of `applies` must be set, until `done`,
    for the one case that holds. The filter is MVSO after `ParallelModel`, else MVUO.
    """

    applies: Signal

    def __init__(
        self, model: type[_SingleModel], cases: int, length: int, width: int, levels: Levels
    ) -> None:
        require(cases >= 1, "a dependent model has at least one case")
        check_levels(length, [levels])
        self.model, self.levels = model, levels
        self._filter = MVSO if model is ParallelModel else MVUO
        self._filtering = (
            mvso_latency(cases, width) if self._filter is MVSO else mvuo_latency(cases)
        )
        words = In(OPERAND_WIDTH).array(cases, 4)
        super().__init__(length, width, {"words": words, "applies": In(cases)})

    def latency(self) -> int:
        return model_latency(self.length, self.levels) + self._filtering

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = len(self.result)
        m.submodules.filter = merge = self._filter(len(self.applies), width)
        for case, words in enumerate(self.words):
            m.submodules[f"case_{case}"] = branch = self.model(self.length, width, self.levels)
            relay(m, self.parameter, branch.parameter)
            inputs = zip([*branch.words, *branch.uniforms], [*words, *self.uniforms], strict=True)
            m.d.comb += [
                *(port.eq(value) for port, value in inputs),
                branch.valid.eq(self.valid),
                branch.last.eq(self.last),
                merge.valid[case].eq(self.applies[case]),
                merge.words[case].eq(branch.result),
            ]
        m.d.comb += [
            self.result.eq(merge.result),
            self.done.eq(echoes(m, branch.done, self._filtering)[-1]),
        ]
        return m
