import numpy as np
import pytest

from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.stream import Stream
from faultstream_sim.golden import GoldenEngine
from faultstream_sim.golden.streams import lfsr_draws, ranks, source_number, threefry, uniforms


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ((0, 0), (0, 0), (0x6B200159, 0x99BA4EFE)),
        ((0xFFFFFFFF,) * 2, (0xFFFFFFFF,) * 2, (0x1CB996FC, 0xBB002BE7)),
        ((0x243F6A88, 0x85A308D3), (0x13198A2E, 0x03707344), (0xC4923A9C, 0x483DF7A0)),
    ],
)
def test_threefry_gives_the_random123_vectors(counter, key, expected):
    joined = [low | high << 32 for low, high in (key, counter, expected)]
    assert int(threefry(joined[0], joined[1])[0]) == joined[2]


@pytest.mark.parametrize("bits", range(4, 17))
def test_ranks_are_a_permutation(bits):
    for row in ranks(7, [0, 1, 99], 1 << bits):
        assert sorted(row.tolist()) == list(range(1 << bits))


def test_rotations_vary_like_fresh_shuffles():
    # The overlap of two shuffled halves of L is hypergeometric, with variance about L / 16.
    length, ratios = 8192, []
    for seed in range(20):
        a, b = (np.fft.fft(row < length // 2) for row in ranks(seed, [0, 1], length))
        ratios.append(np.fft.ifft(a * b.conj()).real.var() / (length / 16))
    assert max(ratios) < 1.15


@pytest.mark.parametrize("start", [0, 1, 1 << 63, 0xDEADBEEF12345678])
def test_lfsr_draws_are_groups_of_a_bit_serial_register(start):
    bits = [(start % (1 << 63) or 1) >> i & 1 for i in range(63)]
    while len(bits) < 16 * 200:
        bits.append(bits[-63] ^ bits[-32])
    expected = [sum(bits[16 * i + j] << j for j in range(16)) for i in range(200)]
    assert lfsr_draws(start, 200)[0].tolist() == expected


def test_the_lfsr_polynomial_has_the_full_period():
    def x_to_the(exponent):
        result = 1
        for digit in bin(exponent)[2:]:
            result = int("0".join(bin(result)[2:]), 2) << int(digit)
            while result >> 63:
                result ^= (1 << 63 | 1 << 31 | 1) << (result.bit_length() - 64)
        return result

    period, primes = 2**63 - 1, (7, 73, 127, 337, 92737, 649657)
    assert 7 * np.prod(primes, dtype=object) == period
    assert x_to_the(period) == 1
    assert all(x_to_the(period // prime) != 1 for prime in primes)


def test_a_block_holds_the_floor_or_the_ceiling_of_its_share():
    ones = (uniforms("permutation", 256, 3, 5, np.arange(500)) < int(0.3 * 2**64)).sum(axis=1)
    assert set(ones.tolist()) == {76, 77}


@pytest.mark.parametrize("generator", ["permutation", "lfsr"])
def test_a_block_is_the_same_alone_and_among_others(generator):
    together = uniforms(generator, 64, 1, 2, [5, 2**44 - 1])
    assert (uniforms(generator, 64, 1, 2, 2**44 - 1)[0] == together[1]).all()


def one_source(generator="permutation"):
    builder = NetlistBuilder()
    builder.count_ones(builder.below(0, builder.thresholds()))
    return GoldenEngine(builder.finish(Stream(8192, generator)))


@pytest.mark.parametrize("generator", ["permutation", "lfsr"])
def test_never_and_always_are_exact(generator):
    engine = one_source(generator)
    assert engine.count(0, [0], [range(9)]).tolist() == [[0]]
    assert engine.count(0, [1 << 64], [range(9)]).tolist() == [[9 * 8192]]


def test_one_in_a_billion_sets_the_patched_bit_in_just_the_right_blocks():
    threshold = round(1e-9 * 2**64)
    fractions = source_number(0, 0, np.arange(1_500_000)) % (1 << 51)
    lucky = np.flatnonzero(fractions < threshold).tolist()
    expected = 1_500_000 * 8192 * 1e-9
    assert abs(len(lucky) - expected) < 4 * expected**0.5
    spans = [range(block + step, block + step + 1) for block in lucky for step in (0, 1)]
    assert one_source().count(0, [threshold], spans).ravel().tolist() == [1, 0] * len(lucky)


def test_the_lfsr_keeps_the_low_bits_of_a_threshold():
    smallest = int(uniforms("lfsr", 8192, 0, 0, 0).min())
    engine = one_source("lfsr")
    assert [engine.count(0, [t], [range(1)])[0, 0] for t in (smallest, smallest + 1)] == [0, 1]
