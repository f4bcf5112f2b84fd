"""The public reactor model: exact and sampled frequencies of its sequences, from a cold start.

`all` adds the whole plant, the sampled totals, and SCRAM on the large loss of coolant.
"""

import contextlib
import csv
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from pathlib import Path

import psutil
from timing import public_models, report

SAMPLED = ("LLOCA", "MLOCA", "SLOCA", "TRANS")


def measured(command):
    """Its seconds, its output, and the most gigabytes that it and its workers held together."""
    peak, start = 0, time.perf_counter()
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    finished = threading.Event()

    def watch():
        nonlocal peak
        while not finished.wait(0.1):
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))

    threading.Thread(target=watch, daemon=True).start()
    output, errors = process.communicate()
    seconds = time.perf_counter() - start
    finished.set()
    if process.returncode:
        sys.exit(errors)
    return seconds, output, peak / 1e9


def answered(*arguments):
    seconds, output, memory = measured([sys.executable, "-m", "faultstream", *arguments, "--json"])
    return seconds, json.loads(output)["results"], memory


def large_loss_of_coolant(models, file, with_scram):
    path = models / "event-trees/large-loca.xml"
    ours = min(answered("solve", path, "--sequences")[0] for _ in range(3))
    report("large loss of coolant, Open-PSA: seconds", ours)
    if with_scram and shutil.which("scram"):
        theirs = measured(["scram", "--bdd", "--probability", "true", "-l", "1", path])[0]
        report("  SCRAM: seconds", theirs)
        report("  times sooner than SCRAM", theirs / ours, at_least=20)
    seconds, (total, *_), _ = answered("solve", file, "--cut-sets", "10", "--importance")
    assert len(total["cut_sets"]["sets"]) == 10
    what = f"  10 cut sets, and the importance of {len(total['importance'])} events: seconds"
    report(what, seconds, at_most=30)


def exactly(what, files, references):
    seconds, entries, memory = answered("solve", *files)
    sequences = {(e["file"], e["name"]): e for e in entries if e["kind"] == "sequence"}
    errors = [
        abs(sequences[key]["value"] - true) / (true or sys.float_info.min)
        for key, true in references.items()
        if key in sequences
    ]
    report(f"{what}, {len(sequences):,} sequences: seconds", seconds, at_most=300)
    report("  gigabytes", memory, at_most=4)
    report("  sequences not exact", sum(e["method"] != "exact" for e in entries), at_most=0)
    report(
        f"  greatest relative error of {len(errors)} with a reference", max(errors), at_most=1e-5
    )
    report("  total, per year", entries[0]["value"])


def by_sampling(file):
    exact = answered("solve", file)[1]
    seconds, entries, _ = answered("run", file)
    total = exact[0]["value"]
    pairs = [
        (true["value"], e["value"], *e["interval"]) for true, e in zip(exact, entries, strict=True)
    ]
    widest = max(max(value - low, high - value) for _, value, low, high in pairs)
    report(f"run, {file.name.split('_')[0]}: seconds", seconds, at_most=60)
    report("  the total's error, %", 100 * abs(entries[0]["value"] / total - 1))
    report("  widest half-width, % of the total", 100 * widest / entries[0]["value"], at_most=1)
    held = sum(low <= true <= high for true, _, low, high in pairs[2:])
    report(f"  of {len(pairs) - 2} intervals, those that hold the exact value", held)


def main():
    models, everything = public_models(), "all" in sys.argv
    rows = csv.DictReader((models / "plant/sequences.csv").read_text().splitlines())
    references = {(Path(r["file"]).stem, r["sequence"]): float(r["frequency"]) for r in rows}
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(models / "plant/whole-plant.tar.xz") as archive:
            archive.extractall(folder, filter="data")
        files = sorted(Path(folder).rglob("*.JSInp"))
        chosen = [next(f for f in files if f.name.startswith(f"{name}_")) for name in SAMPLED]
        large_loss_of_coolant(models, chosen[0], everything)
        exactly("four accidents", chosen, references)
        if everything:
            exactly("the whole plant", files, references)
        for file in chosen if everything else chosen[:1]:
            by_sampling(file)


if __name__ == "__main__":
    main()
