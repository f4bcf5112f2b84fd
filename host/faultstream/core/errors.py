"""The errors that users see. The command line prints them in one place."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Location:
    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


class FaultstreamError(Exception):
    """A failure with a known cause. The command line exits with status 1."""

    exit_status = 1

    def __init__(self, cause: str, at: Location | None = None, remedy: str | None = None) -> None:
        super().__init__(cause, at, remedy)
        self.cause, self.at, self.remedy = cause, at, remedy

    def __str__(self) -> str:
        return located(self.cause, self.at) + (f"\n{self.remedy}" if self.remedy else "")


class InputError(FaultstreamError):
    """A bad model or bad arguments. The command line exits with status 2."""

    exit_status = 2


class NoExactMethodError(InputError):
    """The model is valid, but only sampling can answer it."""


class TooLargeError(FaultstreamError):
    """An exact method reached its cap on memory or time."""

    def __init__(self, cause: str, at: Location | None = None, remedy: str | None = None) -> None:
        super().__init__(cause, at, remedy or "Use `faultstream solve`, which samples it instead.")


def located(text: str, at: Location | None) -> str:
    return text if at is None else f"{at}: {text}"


def suggestion(word: str, known: Iterable[str]) -> str | None:
    """A remedy that names the nearest known word, if one is near."""
    from difflib import get_close_matches

    nearest = get_close_matches(word, list(known), n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else None


def missing_extra(what: str, extra: str) -> FaultstreamError:
    return FaultstreamError(
        f"{what} is not installed",
        remedy=f'Install it with: pip install "faultstream[{extra}]"',
    )
