"""Lays out the three memories of a compiled circuit.

`work` is one thread's own. `data` holds the seed, the parameters and constant lists: it is made for
each call and only read. `ranks` holds permutations, which depend on the seed alone.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

CACHE_LINE = 64

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]


class Parameters:
    """A call's parameters as arrays. A threshold of 2**64 is held as 2**64 - 1 and a flag."""

    def __init__(self, parameters: Sequence[int]) -> None:
        self.always: NDArray[np.bool_] = np.zeros(len(parameters), dtype=bool)
        try:
            words = array("Q", parameters)
        except (OverflowError, TypeError):
            self.always[:] = [value == 1 << 64 for value in parameters]
            words = array("Q", [min(int(value), (1 << 64) - 1) for value in parameters])
        self.words: Words = np.array(words, dtype=np.uint64)


Derivation = Callable[[Parameters], NDArray[Any]]


def aligned_zeros(size: int) -> Bytes:
    spare = np.zeros(size + CACHE_LINE, dtype=np.uint8)
    start = -spare.ctypes.data % CACHE_LINE
    return spare[start : start + size]


class Region:
    def __init__(self) -> None:
        self.size = 0

    def reserve(self, size: int, alignment: int = CACHE_LINE) -> int:
        """The offset of `size` fresh bytes."""
        start = self.size + -self.size % alignment
        self.size = start + size
        return start


class Memory:
    """The methods that add to `data` return an offset in it."""

    def __init__(self) -> None:
        self.work, self.ranks, self._data = Region(), Region(), Region()
        self.seed = self._data.reserve(8)
        self._constants: list[tuple[int, NDArray[Any]]] = []
        self._derived: list[tuple[int, Derivation]] = []
        self._tables: dict[tuple[int, tuple[int, ...]], int] = {}

    def constant(self, values: NDArray[Any]) -> int:
        self._constants.append((self._data.reserve(values.nbytes), values))
        return self._constants[-1][0]

    def derived(self, size: int, derive: Derivation) -> int:
        """An array of at most `size` bytes that is computed from each call's parameters."""
        self._derived.append((self._data.reserve(size), derive))
        return self._derived[-1][0]

    def table(self, addresses: Sequence[int], bits: int) -> int:
        """The parameters at these addresses, side by side in words of this many bits."""
        key = bits // 8, tuple(addresses)
        if key not in self._tables:
            size = len(addresses) * bits // 8
            self._tables[key] = self._data.reserve(size, min(size, CACHE_LINE))
        return self._tables[key]

    def data(self, seed: int, parameters: Parameters) -> Bytes:
        data = aligned_zeros(self._data.size + -self._data.size % 8)
        arrays = [(offset, derive(parameters)) for offset, derive in self._derived]
        for offset, values in [(self.seed, np.array([seed], np.uint64)), *self._constants, *arrays]:
            data[offset : offset + values.nbytes] = values.ravel().view(np.uint8)
        for size, (places, addresses) in self._copies.items():
            data.view(f"u{size}")[places] = parameters.words[addresses]
        return data

    @cached_property
    def _copies(self) -> dict[int, NDArray[np.intp]]:
        """For each word size, where the tables' entries go and where they come from."""
        pairs: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for (size, addresses), offset in self._tables.items():
            pairs[size] += enumerate(addresses, offset // size)
        return {size: np.array(listed, dtype=np.intp).T.copy() for size, listed in pairs.items()}
