"""Generating functions of several terms at once: rows of levels, each with its probability."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from faultstream.multistate.levels import Codes, Floats, row_numbers
from faultstream.multistate.terms import Term


@dataclass(frozen=True, eq=False)
class Factor:
    """A column holds places among its term's levels. Weights may be conditional on some columns."""

    columns: dict[Term, Codes]
    weights: Floats

    def __len__(self) -> int:
        return len(self.weights)

    def rows(self, some: slice) -> "Factor":
        return Factor(
            {term: codes[some] for term, codes in self.columns.items()}, self.weights[some]
        )

    def collected(self, dropped: Collection[Term] = ()) -> "Factor":
        """Without some columns, and with like rows added up."""
        return self.grouped(dropped)[0]

    def grouped(self, dropped: Collection[Term]) -> tuple["Factor", Codes]:
        """What `collected` gives, and which of its rows each row went to."""
        kept = {term: codes for term, codes in self.columns.items() if term not in dropped}
        groups = row_numbers(list(kept.values()), len(self))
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
        self.rows, self.width = len(left) * len(right), len(left.columns | right.columns)
        self._is_full = not shared
        if self._is_full:
            return
        keys = row_numbers(shared, len(left) + len(right))
        self._left_keys, self._right_keys = keys[: len(left)], keys[len(left) :]
        self._partners = np.bincount(self._right_keys, minlength=int(keys.max()) + 1)
        self.rows = int(self._partners[self._left_keys].sum())

    def pairs(self) -> tuple[Codes, Codes]:
        """The rows of the left and of the right that agree in the columns that both have."""
        if self._is_full:
            return np.divmod(np.arange(self.rows), len(self._right))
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


def stacked(factors: Sequence[Factor]) -> Factor:
    """The rows of factors with the same columns."""
    columns = {t: np.concatenate([each.columns[t] for each in factors]) for t in factors[0].columns}
    return Factor(columns, np.concatenate([each.weights for each in factors]))
