"""Saves the counts of a command's runs, so that it can go on after a kill or to a smaller error.

The file is JSON. Beside its counts each run stores its circuit's options, its parameters and what
tuning chose, so that resuming it depends on no tuner and on no formula's last bits.
"""

import base64
import hashlib
import json
import time
import zlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from faultstream.core.errors import InputError, Location
from faultstream.core.files import write_files
from faultstream.core.options import Options
from faultstream.legacy import checkpoint as format_1
from faultstream.model.base import Model
from faultstream.results.findings import Progress, plain
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.journal import Journal, same_numbers
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.sampler import State
from faultstream.sampling.tally import BATCHES
from faultstream.version import __version__
from faultstream_hdl.stream import Stream

T = TypeVar("T")
M = TypeVar("M", bound=Model)

FORMAT = 2
_KIND = "faultstream checkpoint"
_SECONDS_APART = 1.0
_MISMATCH = "this checkpoint is of another model, or of another seed or other options"
_REMEDY = "It was left as it is. Name another file, or delete this one to start afresh."


class Checkpoint:
    """Reads the file at once, if there is one, so that a damaged one is refused before any work."""

    def __init__(self, path: Path, options: Options) -> None:
        self._path, self._at, self._options = path, Location(str(path)), options
        stored = self._read()
        self.released: bool = stored.get("released", False)
        """Whether release 0.1.0 began it."""
        self._runs: list[dict[str, Any]] = stored.get("runs", [])
        self._solved: dict[str, Any] | None = stored.get("solved")
        self._place = -1
        self._recalled, self._due = False, 0.0

    def model(self, model: M) -> M:
        """The model to lower, for the counts in hand."""
        if not self.released:
            return model
        if cause := format_1.correction(model, self._runs[0]["tilted"]):
            raise self.refusal(cause)
        return format_1.as_evaluated(model)

    def next_run(self, pilot: Pilot) -> Pilot:
        """Moves on to the command's next run, and gives the pilot that lowers it as before."""
        self._place += 1
        if self._solved and not self._recalled:
            raise self.refusal()
        if not (run := self._run):
            return pilot
        if self.released:
            return replace(pilot, resumed_tilt=run["tilted"])
        options = (
            pilot.options if run["simplify"] == "on" else replace(pilot.options, simplify="off")
        )
        journal = Journal(json.loads(_unpacked(run["tuning"])))
        return replace(pilot, options=options, released=run["released"], journal=journal)

    @property
    def resumes(self) -> bool:
        return bool(self._run)

    def attach(self, experiment: Experiment[T], pilot: Pilot) -> Experiment[T]:
        """Ties the present run to this experiment. It comes back with what was stored of it."""
        netlist, seed, run = experiment.netlist, pilot.options.seed, self._run
        memories = [list(setting.parameters) for setting in experiment.settings]
        if run and self.released:
            if run["identity"] != format_1.identity(netlist, seed, memories):
                raise self.refusal()
            return experiment
        about = {"circuit": replace(netlist, stream=Stream()).digest.hex(), "seed": seed}
        if not run:
            tuned = {"parameters": memories, "tuning": pilot.journal.data()}
            about |= {key: _packed(json.dumps(data).encode()) for key, data in tuned.items()}
            how = {"simplify": pilot.options.simplify, "released": pilot.released}
            self._runs.append(about | how | {"stream": asdict(netlist.stream)})
            return experiment
        stream, stored = Stream(**run["stream"]), json.loads(_unpacked(run["parameters"]))
        same = about.items() <= run.items() and pilot.options.stream(stream) == stream
        if not same or not same_numbers(stored, memories):
            raise self.refusal()
        settings = [
            s._replace(parameters=m) for s, m in zip(experiment.settings, stored, strict=True)
        ]
        return replace(experiment, netlist=replace(netlist, stream=stream), settings=settings)

    def restore(self, state: State) -> None:
        """Puts the present run's counts into a new state."""
        if "counts" not in (run := self._run):
            return
        halves = np.frombuffer(_unpacked(run["counts"]), "<u8")
        parts = halves.reshape(len(state.tallies), 2, BATCHES, -1)
        first = replace(state.tallies[0], blocks=run["blocks"], as_released=self.released)
        state.tallies = [replace(first, halves=part) for part in parts]
        state.look, state.history = run["look"], [_progress(**point) for point in run["history"]]

    def recall(self, fingerprint: str) -> dict[str, Any]:
        """The exact answers that were kept for this model and these options."""
        if self._solved["fingerprint"] != fingerprint if self._solved else self._runs:
            raise self.refusal()
        self._solved = self._solved or {"fingerprint": fingerprint, "answers": {}}
        self._recalled = True
        return dict(self._solved["answers"])

    def keep(self, key: str, answer: Any) -> None:
        assert self._solved
        self._solved["answers"][key] = answer
        self.save_if_due()

    def save_if_due(self, state: State | None = None) -> None:
        if time.monotonic() >= self._due:
            self.save(state)

    def save(self, state: State | None = None) -> None:
        start = time.monotonic()
        if state:
            halves = np.stack([tally.halves for tally in state.tallies]).astype("<u8")
            counted = {"blocks": state.blocks, "look": state.look, "history": plain(state.history)}
            self._run.update(counted, counts=_packed(halves.tobytes()))
        document = {
            "kind": _KIND,
            "format": FORMAT,
            "version": __version__,
            "options": plain(self._options.recorded()),
            "released": self.released,
            "runs": self._runs,
            "solved": self._solved,
        }
        write_files({self._path: json.dumps({**document, "sha256": _hash(document)}) + "\n"})
        end = time.monotonic()
        self._due = end + max(_SECONDS_APART, 20 * (end - start))

    def refusal(self, cause: str | None = None) -> InputError:
        cause = cause or (format_1.MISMATCH if self.released else _MISMATCH)
        return InputError(cause, self._at, _REMEDY)

    @property
    def _run(self) -> dict[str, Any]:
        return self._runs[self._place] if self._place < len(self._runs) else {}

    def _read(self) -> dict[str, Any]:
        try:
            document: dict[str, Any] = json.loads(self._path.read_bytes())
            if document["kind"] == _KIND and document["format"] > FORMAT:
                raise self.refusal("a later Faultstream wrote this checkpoint")
            if document["kind"] != _KIND or document.pop("sha256") != _hash(document):
                raise ValueError
            return format_1.migrated(document) if document["format"] == 1 else document
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise InputError(f"cannot read the checkpoint: {error.strerror}", self._at) from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise self.refusal("this is damaged, or is not a checkpoint") from None


def _packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 1)).decode()


def _unpacked(text: str) -> bytes:
    return zlib.decompress(base64.b64decode(text))


def _progress(
    samples: int, value: float | str, interval: list[float | str] | None = None
) -> Progress:
    return Progress(
        samples, float(value), (float(interval[0]), float(interval[1])) if interval else None
    )


def _hash(thing: object) -> str:
    return hashlib.sha256(json.dumps(thing, sort_keys=True).encode()).hexdigest()
