"""The constants that define the random streams. `faultstream_sim.golden.streams` uses them."""

from dataclasses import dataclass, replace
from typing import Literal

Generator = Literal["permutation", "lfsr", "copies"]
GENERATORS: tuple[Generator, ...] = ("permutation", "lfsr", "copies")

# Threefry's 64-bit counter, from the lowest bit up: the block, the source, and one bit that
# picks the second of a source's two numbers.
BLOCK_BITS = 44
SOURCE_BITS = 19
SEED_BITS = 64

THREEFRY_ROUNDS = 20
THREEFRY_ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)
THREEFRY_PARITY = 0x1BD11BDA

# With four rounds an AND of two even odds had up to seven times a true shuffle's variance.
FEISTEL_ROUNDS = 6
FEISTEL_KEY_BITS = 8
# The S-box of the PRESENT cipher: one four-input LUT for each output bit.
FEISTEL_SBOX = (12, 5, 6, 11, 9, 0, 10, 13, 3, 14, 15, 8, 4, 7, 1, 2)
FEISTEL_ROTATION = 3

# x[n + 63] = x[n] ^ x[n + 31]. Taps closer than one draw would make pairs of draws dependent.
LFSR_BITS = 63
LFSR_TAP = 31
LFSR_DRAW_BITS = 16

DEFAULT_LENGTH = 1 << 13
DEFAULT_INNER_LENGTH = 1 << 12
MIN_LENGTH = 1 << 6
MIN_INNER_LENGTH = 1 << 4
MAX_LENGTH = 1 << 16
COPIES = 8
MAX_LANES = 256


@dataclass(frozen=True)
class Stream:
    """The options that, with the seed, fix every random number of a circuit."""

    length: int = DEFAULT_LENGTH
    """Samples in a block."""
    generator: Generator = "permutation"
    inner_length: int = DEFAULT_INNER_LENGTH
    """Bits that an ESL node spends on one sample."""

    def __post_init__(self) -> None:
        _check_length("length", self.length, MIN_LENGTH)
        _check_length("inner length", self.inner_length, MIN_INNER_LENGTH)
        if self.generator not in GENERATORS:
            raise ValueError(
                f"the generator must be permutation, lfsr or copies, not {self.generator!r}"
            )

    @property
    def copies(self) -> int:
        """How many samples share each random number. The shortest blocks have fewer copies."""
        return min(COPIES, self.length // MIN_LENGTH) if self.generator == "copies" else 1

    @property
    def position_bits(self) -> int:
        return (self.length // self.copies).bit_length() - 1

    @property
    def draw_bits(self) -> int:
        """How many top bits of U change within a block. The others are fixed for the block."""
        return LFSR_DRAW_BITS if self.generator == "lfsr" else self.position_bits


def default_length(generator: Generator) -> int:
    return DEFAULT_LENGTH * COPIES if generator == "copies" else DEFAULT_LENGTH


def with_copies(stream: Stream) -> Stream:
    """The `copies` stream whose rings are the blocks of this one, if a block can be that long."""
    return replace(stream, generator="copies", length=min(stream.length * COPIES, MAX_LENGTH))


def _check_length(what: str, length: int, least: int) -> None:
    if not least <= length <= MAX_LENGTH or length & (length - 1):
        raise ValueError(
            f"the {what} must be a power of two from {least} to {MAX_LENGTH}, not {length}"
        )
