"""The definition of the random streams: from a seed, a source and a block to uniform numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from faultstream_hdl.stream import (
    BLOCK_BITS,
    FEISTEL_KEY_BITS,
    FEISTEL_ROTATION,
    FEISTEL_ROUNDS,
    FEISTEL_SBOX,
    LFSR_BITS,
    LFSR_DRAW_BITS,
    LFSR_TAP,
    SOURCE_BITS,
    THREEFRY_PARITY,
    THREEFRY_ROTATIONS,
    THREEFRY_ROUNDS,
    Generator,
)

Words = NDArray[Any]
"""Unsigned. NumPy's type stubs would call them signed after any step with a Python integer."""

_LOW_32 = (1 << 32) - 1
_SBOX = np.array(FEISTEL_SBOX, dtype=np.uint64)


def threefry(key: int, counter: ArrayLike) -> Words:
    """Threefry2x32-20. Word 0 of the key, the counter and the result is the low half."""
    counters = np.atleast_1d(np.asarray(counter, dtype=np.uint64))
    keys = [key & _LOW_32, key >> 32]
    keys.append(keys[0] ^ keys[1] ^ THREEFRY_PARITY)
    x0: Words = counters.astype(np.uint32) + keys[0]
    x1: Words = (counters >> 32).astype(np.uint32) + keys[1]
    for done in range(1, THREEFRY_ROUNDS + 1):
        rotation = THREEFRY_ROTATIONS[(done - 1) % 8]
        x0 = x0 + x1
        x1 = (x1 << rotation | x1 >> (32 - rotation)) ^ x0
        if done % 4 == 0:
            injection = done // 4
            x0 = x0 + keys[injection % 3]
            x1 = x1 + keys[(injection + 1) % 3] + injection
    result: Words = x1.astype(np.uint64) << 32 | x0
    return result


def source_number(seed: int, source: ArrayLike, block: ArrayLike, second: bool = False) -> Words:
    """The first or the second 64-bit random number of a source in a block."""
    sources = np.asarray(source, dtype=np.uint64) | (int(second) << SOURCE_BITS)
    return threefry(seed, sources << BLOCK_BITS | np.asarray(block, dtype=np.uint64))


def feistel(key: ArrayLike, position: ArrayLike, bits: int) -> Words:
    """A bijection of the numbers of `bits` bits. Each round uses the key's next byte."""
    keys: Words = np.asarray(key, dtype=np.uint64)
    value: Words = np.asarray(position, dtype=np.uint64)
    low_bits, high_bits = (bits + 1) // 2, bits // 2
    for round_ in range(FEISTEL_ROUNDS):
        high, low = value >> low_bits, value & _mask(low_bits)
        keyed = (low ^ keys >> (FEISTEL_KEY_BITS * round_)) & 0xFF
        boxed = _SBOX[keyed >> 4] << 4 | _SBOX[keyed & 0xF]
        mixed = boxed ^ (boxed << FEISTEL_ROTATION | boxed >> (8 - FEISTEL_ROTATION))
        value = low << high_bits | (high ^ mixed) & _mask(high_bits)
    return value


def ranks(seed: int, source: ArrayLike, length: int) -> Words:
    """Each source's permutation of 0 … length - 1, a row for each source."""
    keys = source_number(seed, source, 0, second=True)
    return feistel(keys[:, None], np.arange(length), length.bit_length() - 1)


def lfsr_draws(start: ArrayLike, count: int) -> Words:
    """The first `count` draws from each starting number, a row for each.

    The number's low 63 bits, or 1 if all are zero, are the first output bits, lowest first. A
    draw is the next 16 output bits, the earliest in its lowest place.
    """
    state = np.maximum(np.atleast_1d(np.asarray(start, dtype=np.uint64)) & _mask(LFSR_BITS), 1)
    draws = np.empty((max(count, LFSR_BITS), len(state)), dtype=np.uint64)
    for i in range(LFSR_BITS):
        draws[i] = state & _mask(LFSR_DRAW_BITS)
        fresh = (state ^ state >> LFSR_TAP) & _mask(LFSR_DRAW_BITS)
        state = state >> LFSR_DRAW_BITS | fresh << (LFSR_BITS - LFSR_DRAW_BITS)
    # A draw's width is a power of two, so whole draws obey the same recurrence as single bits.
    leap = LFSR_BITS - LFSR_TAP
    for i in range(0, count - LFSR_BITS, leap):
        n = min(leap, count - LFSR_BITS - i)
        draws[i + LFSR_BITS :][:n] = draws[i:][:n] ^ draws[i + LFSR_TAP :][:n]
    return draws[:count].T


def uniforms(generator: Generator, length: int, seed: int, source: int, block: ArrayLike) -> Words:
    """U for each position of each block, a row for each block. For copies, see `GoldenEngine`."""
    number = source_number(seed, source, block)
    if generator == "lfsr":
        draw, fixed_bits = lfsr_draws(number, length), 64 - LFSR_DRAW_BITS
        fixed = source_number(seed, source, block, second=True)
    else:
        fixed, fixed_bits = number, 64 - (length.bit_length() - 1)
        offset = (number >> fixed_bits).astype(np.intp)
        draw = ranks(seed, source, length)[0][(np.arange(length) + offset[:, None]) % length]
    result: Words = draw << fixed_bits | (fixed & _mask(fixed_bits))[:, None]
    return result


def _mask(bits: int) -> int:
    return (1 << bits) - 1
