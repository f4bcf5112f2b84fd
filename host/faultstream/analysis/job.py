"""One command's work: whether each part of it is solved or sampled, and what that took."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from faultstream.core.budget import Budget
from faultstream.core.errors import Location, NoExactMethodError, TooLargeError
from faultstream.core.options import Options

if TYPE_CHECKING:
    from faultstream.analysis.runs import Lowering, Runs
    from faultstream.sampling.checkpoint import Checkpoint

T = TypeVar("T")
Command = Literal["solve", "run", "exact"]


class Job(ExitStack):
    """An exact answer loads nothing that sampling needs, so that it starts sooner."""

    def __init__(
        self,
        options: Options,
        command: Command,
        progress: Callable[[int, int], None] | None = None,
        count_off: Callable[[int, int, str], None] | None = None,
    ) -> None:
        super().__init__()
        self.options, self.command = options, command
        self.progress = progress or (lambda done, expected: None)
        """Of samples."""
        self.count_off = count_off or (lambda done, total, what: None)
        """Of other long work, such as initiators or trials."""
        self.warnings: list[str] = []
        self.unsolved: list[str] = []
        self.runs: Runs | None = None
        """None until something is sampled."""

    @cached_property
    def checkpoint(self) -> Checkpoint | None:
        if self.options.checkpoint is None:
            return None
        from faultstream.sampling.checkpoint import Checkpoint

        return Checkpoint(Path(self.options.checkpoint), self.options)

    @property
    def interrupted(self) -> bool:
        return self.runs is not None and "interrupted" in self.runs.endings

    def budget(self, at: Location) -> Budget:
        return Budget(self.options, at, by_work=self.command != "exact")

    def either(self, at: Location, solve: Callable[[Budget], T], lower: Lowering[T]) -> T:
        """`exact` solves and `run` samples. `solve` samples only what it cannot solve."""
        if self.command != "run":
            try:
                return solve(self.budget(at))
            except (TooLargeError, NoExactMethodError):
                if self.command == "exact":
                    raise
        return self.sample(lower)

    def sample(self, lower: Lowering[T], **changes: Any) -> T:
        """Runs one experiment, with these options changed.

        After Ctrl-C it gives the estimate so far, and `interrupted` is true.
        """
        if self.runs is None:
            from faultstream.analysis.runs import Runs
            from faultstream.sampling.backends import open_backend

            checkpoint = self.checkpoint
            self.runs = Runs(
                self.enter_context(open_backend(self.options)), checkpoint, self.progress
            )
        return self.runs.sample(lower, changes)

    def recall(self, fingerprint: str) -> dict[str, Any]:
        """What `keep` put into the checkpoint, for the model and options with this fingerprint."""
        if self.checkpoint is None:
            return {}
        kept = self.checkpoint.recall(fingerprint)
        self.callback(self.checkpoint.save)
        return kept

    def keep(self, key: str, answer: Any) -> None:
        if self.checkpoint:
            self.checkpoint.keep(key, answer)
