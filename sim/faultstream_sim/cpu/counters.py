"""Code for the counters. A thread counts in its own memory and adds to the result after a job."""

import numpy as np

from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.ir import I64, POINTER, Function, Type, Value, Variable
from faultstream_sim.cpu.passes.schedule import stored_bits

_GROUP_BITS = 3
_GROUP = 1 << _GROUP_BITS
_MOST_PLANES = 9
# Rough clock cycles: for a sample that is counted alone, and for a bin of a packed vector.
_SAMPLE_CYCLES = 3
_BIN_CYCLES = 2


class Counters:
    def __init__(self, context: Context) -> None:
        self._context, work = context, context.memory.work
        netlist = context.netlist
        # A histogram adds zeros to the rest of its last group of bins.
        self._counts = work.reserve(8 * (netlist.counts + _GROUP))
        ones = [i for i, counter in enumerate(netlist.counters) if counter.word is None]
        size = context.packed.bytes
        self._partial = work.reserve(len(ones) * size)
        self._partials = {counter: self._partial + i * size for i, counter in enumerate(ones)}
        self._planes = work.reserve(_MOST_PLANES * context.tile // 8)
        # Histograms of one word that follow one another share its planes.
        self._planes_ready = work.reserve(8)
        self._last_histogram: tuple[int, int] | None = None

    def add_ones(self, counter: int, ones: Value) -> None:
        """Each lane keeps a count of its own until the end of the job."""
        ones.function.work.at(self._partials[counter]).increase(ones)

    def count_word(self, f: Function, index: int) -> None:
        """Add a tile to a sum or a histogram."""
        context, counter = self._context, self._context.netlist.counters[index]
        assert counter.word is not None
        bits = stored_bits(context.nodes[counter.word])
        counts = f.work.at(self._counts + 8 * context.netlist.offsets[index])
        places = [context.place(f, counter.when), context.place(f, counter.word), counts]
        if counter.bins is None:
            name = f.module.define(f"sum{bits}", [POINTER] * 3, lambda g: self._sum(g, bits))
            f.call(name, *places)
        else:
            last = min(counter.bins, 1 << context.nodes[counter.word].width) - 1
            planes = max(_GROUP_BITS, last.bit_length())
            name = f.module.define(
                f"histogram{bits}_{planes}",
                [POINTER] * 3 + [I64],
                lambda g: self._histogram(g, bits, planes),
            )
            if self._last_histogram != (counter.word, last):
                self._last_histogram = counter.word, last
                f.work.at(self._planes_ready).store(f.constant(I64, 0))
            f.call(name, *places, last)

    def flush(self, f: Function, row: Value) -> None:
        """Move the counts to a row of the result, which other threads may be adding to."""
        context, packed = self._context, self._context.packed
        offsets = np.array([context.netlist.offsets[i] for i in self._partials], dtype=np.uint64)
        listed, counts = context.memory.constant(offsets), f.work.at(self._counts)
        with f.loop(len(offsets)) as i:
            partial = f.work.at(i * packed.bytes + self._partial)
            offset = f.data.at(i * 8 + listed).load(I64)
            counts.at(offset * 8).store(partial.load(packed).reduce("add"))
            partial.store(f.constant(packed, 0))
        with f.loop(8 * context.netlist.counts, 8) as i:
            count = counts.at(i).load(I64)
            with f.when(count.differs(0)):
                row.at(i).increase_atomically(count)
                counts.at(i).store(count.like(0))

    def _sum(self, f: Function, bits: int) -> None:
        when, words, count = f.arguments
        type_ = self._context.lanes(bits)
        wide = 64 if bits == 32 else 32  # A tile of 16-bit words cannot overflow 32 bits.
        total = Variable(f.constant(Type(wide, type_.lanes * bits // wide), 0))
        with f.loop(self._context.tile, type_.lanes) as i:
            part = when.load_mask(i, type_.lanes).select(words.at(i * (bits // 8)).load(type_), 0)
            while part.type.bits < wide:
                half, lanes = part.type
                pairs = part.view(Type(2 * half, lanes // 2))
                part = (pairs & (1 << half) - 1) + (pairs >> half)
            total.set(total.get() + part)
        count.increase(total.get().resize(64).reduce("add"))

    def _histogram(self, f: Function, bits: int, planes: int) -> None:
        """Each tile takes the cheaper way: sample by sample if few count, else bin by bin."""
        when, _, _, last = f.arguments
        tile, packed = self._context.tile, self._context.packed
        ones = Variable(f.constant(packed, 0))
        with f.loop(tile // 8, packed.bytes) as i:
            ones.set(ones.get() + when.at(i).load(packed).apply("ctpop"))
        samples = ones.get().reduce("add")
        f.return_if(samples.equals(0))
        if planes <= _MOST_PLANES:
            slowness = 1 if "avx512vpopcntdq" in self._context.target.features else 3
            bin_cycles = _BIN_CYCLES * slowness * (tile // 8 // packed.bytes + 4)
            by_bins = (last + 4 * planes) * bin_cycles < samples * _SAMPLE_CYCLES
            with f.when(by_bins):
                ready = f.work.at(self._planes_ready)
                with f.when(ready.load(I64).equals(0)):
                    self._split_planes(f, bits, planes)
                    ready.store(f.constant(I64, 1))
                self._count_bins(f, planes)
            f.return_if(by_bins)
        self._count_samples(f, bits)

    def _count_samples(self, f: Function, bits: int) -> None:
        when, words, counts, last = f.arguments
        with f.loop(self._context.tile, 64) as first:
            left = Variable(when.at(first >> 3).load(I64))
            with f.repeat(lambda: left.get().differs(0)):
                sample = first + left.get().zeros("cttz")
                word = words.at(sample * (bits // 8)).load(Type(bits)).resize(64)
                counts.at(word.apply("umin", last) * 8).increase(f.constant(I64, 1))
                left.set(left.get() & left.get() - 1)

    def _plane(self, f: Function, place: int) -> Value:
        return f.work.at(self._planes + place * self._context.tile // 8)

    def _split_planes(self, f: Function, bits: int, planes: int) -> None:
        _, words, _, last = f.arguments
        narrow = self._context.lanes(8 if planes <= 8 else 16)
        type_ = Type(bits, narrow.lanes)
        lasts = last.resize(bits).splat(narrow.lanes)
        with f.loop(self._context.tile, narrow.lanes) as i:
            bins = words.at(i * (bits // 8)).load(type_).apply("umin", lasts).resize(narrow.bits)
            for place in range(planes):
                self._plane(f, place).store_mask(i, (bins & 1 << place).differs(0))

    def _count_bins(self, f: Function, planes: int) -> None:
        when, _, counts, last = f.arguments
        packed, plane_bytes = self._context.packed, self._context.tile // 8
        in_group = f.work.at(self._context.memory.work.reserve(plane_bytes))
        with f.loop(last + 1, _GROUP) as first:
            flips = [((first >> j & 1) - 1).splat(packed.lanes) for j in range(_GROUP_BITS, planes)]
            seen = Variable(f.constant(packed, 0))
            with f.loop(plane_bytes, packed.bytes) as i:
                members = when.at(i).load(packed)
                for j, flip in enumerate(flips, _GROUP_BITS):
                    members &= self._plane(f, j).at(i).load(packed) ^ flip
                in_group.at(i).store(members)
                seen.set(seen.get() | members)
            with f.when(seen.get().reduce("or").differs(0)):
                self._count_group(f, in_group, counts.at(first * 8))

    def _count_group(self, f: Function, in_group: Value, counts: Value) -> None:
        packed = self._context.packed
        totals = [Variable(f.constant(packed, 0)) for _ in range(_GROUP)]
        with f.loop(self._context.tile // 8, packed.bytes) as i:
            bins = [in_group.at(i).load(packed)]
            for j in range(_GROUP_BITS):
                digit = self._plane(f, j).at(i).load(packed)
                bins = [members & ~digit for members in bins] + [
                    members & digit for members in bins
                ]
            for total, members in zip(totals, bins, strict=True):
                total.set(total.get() + members.apply("ctpop"))
        for j, total in enumerate(totals):
            counts.at(8 * j).increase(total.get().reduce("add"))
