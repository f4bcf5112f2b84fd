"""Generating functions of several terms at once: rows of levels, each with its probability."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from faultstream.multistate.levels import Codes, Floats, distinct_integers
from faultstream.multistate.terms import Term


@dataclass(frozen=True, eq=False)
class Factor:
    """A column holds places among its term's levels. Weights may be conditional on some columns."""

    columns: dict[Term, Codes]
    weights: Floats

    def __len__(self) -> int:
        return len(self.weights)

    def collected(self, dropped: Collection[Term] = ()) -> "Factor":
        """Without some columns, and with like rows added up."""
        return self.grouped(dropped)[0]

    def grouped(self, dropped: Collection[Term]) -> tuple["Factor", Codes]:
        """What `collected` gives, and which of its rows each row went to."""
        kept = {term: codes for term, codes in self.columns.items() if term not in dropped}
        groups = _row_numbers(list(kept.values()), len(self))
        weights = np.bincount(groups, self.weights).astype(np.float64, copy=False)
        examples = np.empty(len(weights), dtype=np.intp)
        examples[groups] = np.arange(len(self))
        return Factor({term: codes[examples] for term, codes in kept.items()}, weights), groups


UNIT = Factor({}, np.ones(1))


class Join:
    """The product of two factors. Its size is known before it is made."""

    def __init__(self, left: Factor, right: Factor) -> None:
        self._left, self._right = left, right
        shared = [
            np.concatenate([codes, right.columns[term]])
            for term, codes in left.columns.items()
            if term in right.columns
        ]
        keys = _row_numbers(shared, len(left) + len(right))
        self._left_keys, self._right_keys = keys[: len(left)], keys[len(left) :]
        self._partners = np.bincount(self._right_keys, minlength=int(keys.max()) + 1)
        self.rows = int(self._partners[self._left_keys].sum())
        self.width = len(left.columns | right.columns)

    def pairs(self) -> tuple[Codes, Codes]:
        """The rows of the left and of the right that agree in the columns that both have."""
        repeats = self._partners[self._left_keys]
        starts = (np.cumsum(self._partners) - self._partners)[self._left_keys]
        places = np.repeat(starts - np.cumsum(repeats) + repeats, repeats) + np.arange(self.rows)
        left = np.repeat(np.arange(len(self._left)), repeats)
        return left, np.argsort(self._right_keys, kind="stable")[places]

    def product(self, pairs: tuple[Codes, Codes] | None = None) -> Factor:
        left, right = pairs or self.pairs()
        columns = {term: codes[left] for term, codes in self._left.columns.items()}
        columns |= {t: codes[right] for t, codes in self._right.columns.items() if t not in columns}
        return Factor(columns, self._left.weights[left] * self._right.weights[right])


def stacked(first: Factor, second: Factor) -> Factor:
    """The rows of two factors with the same columns."""
    columns = {t: np.concatenate([codes, second.columns[t]]) for t, codes in first.columns.items()}
    return Factor(columns, np.concatenate([first.weights, second.weights]))


def _row_numbers(columns: Sequence[Codes], rows: int) -> Codes:
    """Numbers the distinct rows from 0, in the order of their columns."""
    keys, size = np.zeros(rows, dtype=np.int64), 1
    for codes in columns:
        radix = int(codes.max()) + 1
        if size * radix >= 1 << 62:
            keys, size = distinct_integers(keys)[1], rows
        keys, size = keys * radix + codes, size * radix
    return distinct_integers(keys)[1] if columns else keys
