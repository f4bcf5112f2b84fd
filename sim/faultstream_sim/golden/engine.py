"""Runs a netlist node by node."""

from collections.abc import Sequence

import numpy as np

from faultstream_hdl.copies import delays
from faultstream_hdl.netlist import ESL_OPS, ESL_SOURCES, SOURCE_OPS, Counter, Netlist, Node, Op
from faultstream_sim.engine import Counts
from faultstream_sim.golden import esl
from faultstream_sim.golden.nodes import edges_passed, evaluate, look_up
from faultstream_sim.golden.streams import Words, uniforms

_WORDS_IN_MEMORY = 1 << 22
_INNER_BITS_IN_MEMORY = 1 << 19


class GoldenEngine:
    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist

    def count(self, seed: int, parameters: Sequence[int], spans: Sequence[range]) -> Counts:
        netlist = self.netlist
        netlist.check_parameters(parameters)
        counts = np.zeros((len(spans), netlist.counts), dtype=np.uint64)
        at_once = max(1, _WORDS_IN_MEMORY // (len(netlist.nodes) * netlist.stream.length))
        for row, span in zip(counts, spans, strict=True):
            netlist.check_span(span)
            for start in range(0, len(span), at_once):
                words = self.words(seed, parameters, span[start : start + at_once])
                row += np.concatenate([_read(counter, words) for counter in netlist.counters])
        return counts

    def close(self) -> None:
        """It holds nothing to release."""

    def words(self, seed: int, parameters: Sequence[int], blocks: range) -> list[Words]:
        """Every node's word in every sample of the blocks."""
        nodes, stream = self.netlist.nodes, self.netlist.stream
        ring, lags = self.netlist.copy_stream, delays(self.netlist)
        words: list[Words] = []
        for node in nodes:
            inputs = [words[i] for i in node.inputs]
            if node.op in SOURCE_OPS:
                uniform = uniforms(ring.generator, ring.length, seed, node.source, blocks)
                copies = np.hstack([np.roll(uniform, lag, axis=1) for lag in lags[node.source]])
                word = _read_source(node, copies.ravel(), parameters)
            elif node.op in ESL_OPS:
                word = _pick(node, self._esl_ratio(node, inputs, seed, blocks), parameters)
            else:
                word = evaluate(node, inputs, [nodes[i].width for i in node.inputs], parameters)
            words.append(np.broadcast_to(word, len(blocks) * stream.length))
        return words

    def _esl_ratio(self, node: Node, operands: list[Words], seed: int, blocks: range) -> Words:
        stream = self.netlist.copy_stream
        # A sample's number in the whole run is the block number of its inner sources.
        samples = (np.array(blocks)[:, None] * stream.length + np.arange(stream.length)).ravel()
        at_once = _INNER_BITS_IN_MEMORY // stream.inner_length
        ratios = []
        for start in range(0, len(samples), at_once):
            part = slice(start, start + at_once)
            inner = [
                uniforms(stream.generator, stream.inner_length, seed, source, samples[part])
                for source in range(node.source, node.source + ESL_SOURCES)
            ]
            ratios.append(esl.operate(node.op, [word[part] for word in operands], inner))
        return np.concatenate(ratios)


def _read_source(node: Node, uniform: Words, parameters: Sequence[int]) -> Words:
    if node.op is Op.BELOW:
        return (uniform < parameters[node.edges.start]).astype(np.uint64)
    if node.op is Op.UNIFORM:
        return uniform >> (64 - node.width)
    return _pick(node, uniform, parameters)


def _pick(node: Node, word: Words, parameters: Sequence[int]) -> Words:
    index = edges_passed(parameters[node.edges.start : node.edges.stop], word)
    return look_up(parameters[node.values.start : node.values.stop], index)


def _read(counter: Counter, words: Sequence[Words]) -> Counts:
    when = words[counter.when]
    if counter.word is None:
        return when.sum(keepdims=True)
    counted = words[counter.word][when == 1]
    if counter.bins is None:
        return counted.sum(keepdims=True)
    bins = np.minimum(counted, counter.bins - 1).astype(np.intp)
    return np.bincount(bins, minlength=counter.bins).astype(np.uint64)
