"""Code for the random streams that `golden.streams` defines: Threefry, Feistel and the LFSR."""

from collections.abc import Sequence
from functools import reduce
from operator import xor

import numpy as np
from numpy.typing import NDArray

from faultstream_hdl import stream
from faultstream_sim.cpu.ir import I32, I64, POINTER, Function, Module, Type, Value, Variable
from faultstream_sim.cpu.memory import Bytes

LFSR_LEAST_DRAWS = 64
_LFSR_LEAP = stream.LFSR_BITS - stream.LFSR_TAP


def source_number(seed: Value, source: Value, block: Value, second: bool = False) -> Value:
    """Threefry's 64 bits for a 32-bit source, or for a vector of them."""

    def spread(scalar: Value) -> Value:
        word = scalar.resize(32)
        return word.splat(source.type.lanes) if source.type.lanes else word

    keys = [spread(seed), spread(seed >> 32)]
    keys.append(keys[0] ^ keys[1] ^ stream.THREEFRY_PARITY)
    high = (source | second << stream.SOURCE_BITS) << stream.BLOCK_BITS - 32
    x0, x1 = spread(block) + keys[0], (high | spread(block >> 32)) + keys[1]
    for done in range(1, stream.THREEFRY_ROUNDS + 1):
        x0 += x1
        x1 = x1.rotate_right(32 - stream.THREEFRY_ROTATIONS[(done - 1) % 8]) ^ x0
        if done % 4 == 0:
            injection = done // 4
            x0 += keys[injection % 3]
            x1 += keys[(injection + 1) % 3] + injection
    return x1.resize(64) << 32 | x0.resize(64)


def bit_planes(numbers: NDArray[np.intp], bits: int) -> Bytes:
    """Row j holds bit j of every number, packed."""
    planes = numbers.ravel().astype(np.uint16) >> np.arange(bits, dtype=np.uint16)[:, None] & 1
    return np.packbits(planes.astype(np.uint8), axis=1, bitorder="little")


def words_from_planes(planes: Sequence[Value], sample: Value, type_: Type) -> Value:
    """A vector of words whose bit j comes from the packed bits at `planes[j]`."""
    word = sample.function.constant(type_, 0)
    for start in range(0, len(planes), 8):
        byte = sample.function.constant(Type(8, type_.lanes), 0)
        for place, plane in enumerate(planes[start : start + 8]):
            byte = plane.load_mask(sample, type_.lanes).select(byte + (1 << place), byte)
        word |= byte.resize(type_.bits) << start
    return word


def permute(module: Module, bits: int, positions: int, vector_bits: int) -> str:
    """A function (seed, source, from, to) from the bit planes of positions to those of ranks.

    Bit-sliced, the Feistel network needs no table look-up and takes about a microsecond for a
    block, so nothing is gained by keeping its results.
    """
    vector = Type(64, min(positions, vector_bits) // 64)
    plane_bytes, key_bits = positions // 8, stream.FEISTEL_KEY_BITS

    def write(f: Function) -> None:
        seed, source, given, ranks = f.arguments
        key = source_number(seed, source, f.constant(I64, 0), second=True)
        key_masks = f.stack(I64, stream.FEISTEL_ROUNDS * key_bits)
        with f.loop(stream.FEISTEL_ROUNDS * key_bits) as i:
            key_masks.at(i * 8).store(-(key >> i & 1))
        with f.loop(plane_bytes, vector.bytes) as i:
            planes = [Variable(given.at(i + j * plane_bytes).load(vector)) for j in range(bits)]
            with f.loop(stream.FEISTEL_ROUNDS) as round_:
                masks = key_masks.at(round_ * (8 * key_bits))
                keys = [masks.at(8 * j).load(I64).splat(vector.lanes) for j in range(key_bits)]
                after = _feistel_round([plane.get() for plane in planes], keys)
                for plane, value in zip(planes, after, strict=True):
                    plane.set(value)
            for j, plane in enumerate(planes):
                ranks.at(i + j * plane_bytes).store(plane.get())

    return module.define(f"permute{bits}_{positions}", [I64, I32, POINTER, POINTER], write)


def _feistel_round(planes: list[Value], key: list[Value]) -> list[Value]:
    low, high = planes[: (len(planes) + 1) // 2], planes[(len(planes) + 1) // 2 :]
    keyed = [*map(xor, low, key), *key[len(low) :]]
    boxed = _sbox(keyed[:4]) + _sbox(keyed[4:])
    return [bit ^ boxed[j] ^ boxed[j - stream.FEISTEL_ROTATION] for j, bit in enumerate(high)] + low


def _sbox(inputs: list[Value]) -> list[Value]:
    """Each output bit is an XOR of products of inputs: the algebraic normal form."""
    products, terms = [inputs[0].like(-1)], list(stream.FEISTEL_SBOX)
    for j, bit in enumerate(inputs):
        products += [product & bit for product in products]
        terms = [t ^ terms[i ^ 1 << j] if i >> j & 1 else t for i, t in enumerate(terms)]
    return [
        reduce(xor, (p for p, term in zip(products, terms, strict=True) if term >> j & 1))
        for j in range(4)
    ]


def lfsr_draws(module: Module) -> str:
    """A function (starting number, count, to). It writes at least LFSR_LEAST_DRAWS draws."""
    draws = Type(stream.LFSR_DRAW_BITS, _LFSR_LEAP)

    def write(f: Function) -> None:
        number, count, out = f.arguments
        state = Variable((number & (1 << stream.LFSR_BITS) - 1).apply("umax", 1))
        with f.loop(2 * LFSR_LEAST_DRAWS, _LFSR_LEAP // 8) as i:
            bits = state.get()
            out.at(i).store(bits.resize(_LFSR_LEAP))
            fresh = (bits ^ bits >> stream.LFSR_TAP) & (1 << _LFSR_LEAP) - 1
            state.set(bits >> _LFSR_LEAP | fresh << stream.LFSR_TAP)
        # Whole draws obey the bits' recurrence, so two vectors of them give the next.
        older, newer = Variable(out.load(draws)), Variable(out.at(draws.bytes).load(draws))
        with f.loop(count.apply("usub.sat", LFSR_LEAST_DRAWS), _LFSR_LEAP) as i:
            a, b = older.get(), newer.get()
            newer.set(a.shuffle(range(1, _LFSR_LEAP + 1), b) ^ b)
            older.set(b)
            out.at((i + LFSR_LEAST_DRAWS) * 2).store(newer.get())

    return module.define("lfsr_draws", [I64, I64, POINTER], write)


def draws_below(module: Module, count: int) -> str:
    """A function (draws, limit, to): a packed bit for whether each 16-bit draw is below a limit."""
    draws = Type(16, min(count, 64))

    def write(f: Function) -> None:
        given, limit, out = f.arguments
        limits = limit.resize(16).splat(draws.lanes)
        all_below = -(limit >= 1 << 16).resize(draws.lanes)
        with f.loop(count, draws.lanes) as i:
            below = given.at(i * 2).load(draws) < limits
            out.at(i >> 3).store(below.view(Type(draws.lanes)) | all_below)

    return module.define(f"draws_below{count}", [POINTER, I64, POINTER], write)
