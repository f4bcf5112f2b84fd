"""Tables of ranks, for the nodes that need a source's number and not just a bit."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.generators import streams
from faultstream_sim.cpu.ir import I32, Function, Type


class RankTables:
    """A table for each source, with its ranks at the given positions in the top bits of 16."""

    def __init__(
        self, context: Context, name: str, sources: Sequence[int], positions: NDArray[np.intp]
    ) -> None:
        memory, count = context.memory, positions.size
        bits = int(positions.max()).bit_length()
        self.size = 2 * count
        """The bytes from one table to the next."""
        start = memory.ranks.reserve(len(sources) * self.size)
        self.offsets = {source: start + i * self.size for i, source in enumerate(sources)}
        if not sources:
            return
        listed = memory.constant(np.array(sources, dtype=np.uint32))
        given = memory.constant(streams.bit_planes(positions, bits))
        planes = memory.work.reserve(bits * count // 8)
        permute = streams.permute(context.module, bits, count, context.target.vector_bits)
        words = Type(16, context.lanes(8).lanes)

        def write(f: Function) -> None:
            with f.loop(len(sources)) as i:
                source = f.data.at(i * 4 + listed).load(I32)
                f.call(permute, context.seed(f), source, f.data.at(given), f.work.at(planes))
                table = f.ranks.at(i * self.size + start)
                rows = [f.work.at(planes + j * count // 8) for j in range(bits)]
                with f.loop(count, words.lanes) as n:
                    table.at(n * 2).store(streams.words_from_planes(rows, n, words) << 16 - bits)

        context.rank_fillers.append(context.module.define(name, [], write))
