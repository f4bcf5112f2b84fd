"""Which questions release 0.1.0 tuned a tilt for, once it had chosen importance sampling.

Each function gets the plain trial's estimates, and returns None to keep the plain circuit.
"""

from collections.abc import Sequence

from faultstream.results.estimate import Estimate

PLAIN_SECONDS = 3.0

_COMMON = 0.01


def static_questions(guesses: Sequence[Estimate], all_of_them: bool) -> list[int] | None:
    """The circuit was tilted even if no question was rare."""
    open_ = [(i, guess) for i, guess in enumerate(guesses) if not guess.certain]
    return [i for i, guess in open_ if all_of_them or guess.scale < _COMMON]


def system_questions(guesses: Sequence[Estimate], watched: int, insisted: bool) -> list[int] | None:
    """All or none, as the watched ones had it."""
    open_ = [i for i, guess in enumerate(guesses) if not guess.certain]
    return (
        open_ if insisted or any(guesses[i].scale < _COMMON for i in open_ if i < watched) else None
    )
