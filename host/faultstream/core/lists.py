"""Long lists of names, shortened for a message."""

from collections.abc import Sequence

_MOST_QUOTED = 5


def some_of(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def first_quoted(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:_MOST_QUOTED])) + " …" * (len(names) > _MOST_QUOTED)
