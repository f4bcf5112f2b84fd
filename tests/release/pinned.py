"""The commands whose outputs a release wrote into `format-1/` or `format-2/`.

To write them, run this file with that release on the path: python pinned.py format-2
"""

import json
import os
import shlex
import shutil
import sys
from contextlib import redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

HERE = Path(__file__).parent
STORED = HERE / "format-1"

RESULTS = {
    "pumps-exact": "exact pumps.yaml --importance --gates",
    "pumps-run": "run pumps.yaml --importance --compare --seed 3",
    "rare-run": "run rare.yaml",
    "formulas-exact": "exact formulas.yaml --gates",
    "engine-exact": "exact engine.yaml --time 100 --mttf --alphas 0,1",
    "common-cause-exact": "exact common-cause.xml --importance",
    "radiation-exact": "exact radiation.yaml --membership 0.3 --alphas 0,0.5,1",
    "radiation-run": "run radiation.yaml --membership 0.3 --alphas 0,0.5,1",
    "grinding-run": "run grinding.yaml --gates --alphas 0,1",
    "cooling-exact": "exact cooling.dft --time 100,1000 --mttf",
    "cooling-run": "run cooling.dft --time 100,1000 --mttf",
    "dependent-exact": "exact dependent.yaml",
    "dependent-run": "run dependent.yaml",
    "ieee-rts-exact": "exact ieee-rts.yaml --demand 2500",
    "fuzzy-flow-run": "run fuzzy-flow.yaml --alphas 0,1",
    "pumps-check": "check pumps.yaml",
    "dependent-check": "check dependent.yaml",
}
CHECKPOINTS = {
    "static": "run pumps.yaml --rel-error 0.002",
    "static-formulas": "run formulas.yaml --samples 4e6 --importance --seed 5",
    "static-mttf": "run engine.yaml --time 100 --mttf --samples 1e6 --generator lfsr",
    "static-common-cause": "run common-cause.xml --rel-error 0.001",
    "static-rare": "run rare.yaml --rel-error 0.003",
    "static-fuzzy": "run radiation.yaml --rel-error 0.001 --alphas 0,1 --membership 0.3",
    "dynamic": "run cooling.dft --time 100,1000 --mttf --samples 4e6",
    "dynamic-fuzzy": "run engine-dynamic.yaml --time 500 --samples 1e6 --length 1024",
    "multi-state": "run dependent.yaml --rel-error 0.002",
    "multi-state-formulas": "run ageing.yaml --time 10,50 --samples 2e6",
    "multi-state-rare": "run ieee-rts.yaml --demand 1500 --rel-error 0.003",
    "multi-state-fuzzy": "run fuzzy-flow.yaml --samples 1e6 --alphas 0,1",
    "dynamic-tilted": "run race-priority.yaml --rel-error 0.001",
}
FORMAT_2 = ("static", "static-rare", "dynamic", "dynamic-tilted", "multi-state")
"""The checkpoints that are stored in format 2 as well. Results are still in format 1."""


def answer(command, *more):
    """The JSON that the command prints."""
    from faultstream.cli import main

    verb, model, *flags = shlex.split(command)
    with redirect_stdout(StringIO()) as printed:
        status = main([verb, str(HERE / "models" / model), *flags, "--json", *map(str, more)])
    return json.loads(printed.getvalue()) if status == 0 else None


def interrupt(command, checkpoint, samples):
    """Runs the command as if Ctrl-C came after so many samples."""
    from faultstream.sampling.sampler import Sampler

    advance = Sampler._advance

    def until_then(self, engine, goal):
        left = (samples - self.state.samples) // self.state.tallies[0].length
        if left <= 0:
            raise KeyboardInterrupt
        advance(self, engine, min(goal, self.state.blocks + left))

    with patch.object(Sampler, "_advance", until_then), suppress(KeyboardInterrupt):
        answer(command, "--checkpoint", checkpoint)


def write(format_):
    stored, is_first = HERE / format_, format_ == STORED.name

    def store(name, document):
        text = json.dumps(document).replace(f"{HERE / 'models'}{os.sep}", "")
        (stored / name).write_text(text + "\n")

    for name, command in RESULTS.items() if is_first else ():
        store(f"{name}.json", answer(command))
    for name in CHECKPOINTS if is_first else FORMAT_2:
        command, checkpoint = CHECKPOINTS[name], stored / f"{name}.checkpoint"
        checkpoint.unlink(missing_ok=True)
        interrupt(command, checkpoint, answer(command)["samples"] // 2)
        with TemporaryDirectory() as folder:
            finished = answer(command, "--checkpoint", shutil.copy(checkpoint, folder))
        counts = [entry["counts"] for entry in finished["results"]]
        store(f"{name}.counts.json", {"samples": finished["samples"], "counts": counts})
        print(name, finished["samples"], file=sys.stderr)


if __name__ == "__main__":
    write(sys.argv[1])
