"""What tuning decided, as plain data. A checkpoint stores it, so a resumed run need not tune."""

from collections.abc import Callable, Sequence
from typing import Any

from faultstream.core.errors import InputError
from faultstream.sampling.experiment import Experiment

_SAME = 10**9


class Journal:
    """Records one entry for each decision of a lowering or, given `stored`, replays them."""

    def __init__(self, stored: Sequence[dict[str, Any]] | None = None) -> None:
        self._stored = stored
        self._entries: list[tuple[Experiment[object], Callable[[], Any]]] = []

    def recall(self, plain: Experiment[object]) -> Any:
        """The next decision, or None if none is stored. It must be about this plain experiment."""
        if self._stored is None:
            return None
        place = len(self._entries)
        if not (
            place < len(self._stored)
            and self._stored[place]["circuit"] == plain.netlist.digest.hex()
            and same_numbers(self._stored[place]["memories"], _memories(plain))
        ):
            raise InputError("the stored tuning is of another model, or of other options")
        return self._stored[place]["decision"]

    def record(self, plain: Experiment[object], decision: Callable[[], Any]) -> None:
        """`decision` makes the plain data, which only a checkpoint needs."""
        self._entries.append((plain, decision))

    def data(self) -> list[dict[str, Any]]:
        return [
            {
                "circuit": plain.netlist.digest.hex(),
                "memories": _memories(plain),
                "decision": make(),
            }
            for plain, make in self._entries
        ]


def same_numbers(first: Sequence[Sequence[int]], second: Sequence[Sequence[int]]) -> bool:
    """Whether two lists of parameter memories differ only as the last digits of a formula may."""
    return list(map(len, first)) == list(map(len, second)) and all(
        abs(a - b) <= max(a // _SAME, 1)
        for one, other in zip(first, second, strict=True)
        for a, b in zip(one, other, strict=True)
    )


def _memories(experiment: Experiment[object]) -> list[list[int]]:
    return [list(setting.parameters) for setting in experiment.settings]
