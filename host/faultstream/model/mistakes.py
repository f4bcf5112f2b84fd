"""Gathers the mistakes of a model, so that the user hears of them all at once."""

from collections.abc import Sequence
from types import TracebackType

from faultstream.core.errors import InputError

MOST_SHOWN = 20


class SeveralErrors(InputError):
    """Its cause, place and remedy are those of the first that was found."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        super().__init__(errors[0].cause, errors[0].at, errors[0].remedy)
        self.errors = tuple(errors)

    def __reduce__(self) -> tuple[type["SeveralErrors"], tuple[object]]:
        return SeveralErrors, (self.errors,)

    def __str__(self) -> str:
        shown = list(self.errors[:MOST_SHOWN])
        files = [error.at and error.at.file for error in shown]
        shown.sort(key=lambda e: (files.index(e.at and e.at.file), (e.at and e.at.line) or 0))
        lines = [str(error) for error in shown]
        if len(self.errors) > MOST_SHOWN:
            return "\n".join([*lines, f"There are more mistakes than these {MOST_SHOWN}."])
        return "\n".join([*lines, f"{len(self.errors)} mistakes in all."])


class Mistakes:
    """`with mistakes:` notes the InputError of a block, and goes on after it."""

    def __init__(self) -> None:
        self._errors: dict[str, InputError] = {}

    def __bool__(self) -> bool:
        return bool(self._errors)

    def __enter__(self) -> None:
        return None

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> bool:
        if isinstance(error, InputError):
            self.add(error)
        return isinstance(error, InputError)

    def add(self, error: InputError) -> None:
        for one in error.errors if isinstance(error, SeveralErrors) else [error]:
            self._errors.setdefault(str(one), one)
        if len(self._errors) > MOST_SHOWN:  # a file that is all wrong is refused quickly
            self.raise_any()

    def raise_any(self) -> None:
        errors = list(self._errors.values())
        if errors:
            raise (errors[0] if len(errors) == 1 else SeveralErrors(errors)) from None
