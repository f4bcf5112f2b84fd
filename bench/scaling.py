"""Cold starts: how time and memory grow with the tree and with the number of samples."""

import copy
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

from timing import EXAMPLES, best_seconds, public_models, report

CHAIN = 10_000


def cold_run(model, *options, tries=3):
    """The least seconds and peak megabytes of `faultstream run` in a fresh process."""
    launch = "import sys; from faultstream.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", launch, "run", str(model), *options]
    seconds, megabytes = [], []
    for _ in range(tries):
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
            output = process.stdout.read().decode()
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"faultstream run {model} failed:\n{output}")
        seconds.append(time.perf_counter() - start)
        megabytes.append(usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
    return min(seconds), min(megabytes)


def plain_run(model, samples=1e5, tries=3):
    return cold_run(model, "--samples", f"{samples:.0f}", "--rare", "off", tries=tries)


def write_copies(source, count, path):
    """An Open-PSA tree that fails if any of `count` independent copies of this one does."""
    original, root = ElementTree.parse(source).getroot(), ElementTree.Element("opsa-mef")
    inputs = {gate.get("name") for gate in original.iter("gate")}
    (top,) = {gate.get("name") for gate in original.iter("define-gate")} - inputs
    tree = ElementTree.SubElement(root, "define-fault-tree", name="copies")
    any_copy = ElementTree.SubElement(ElementTree.SubElement(tree, "define-gate", name="any"), "or")
    for number in range(count):
        ElementTree.SubElement(any_copy, "gate", name=f"{top}_{number}")
        for part in copy.deepcopy(original):
            for element in part.iterfind(".//*[@name]"):
                element.set("name", f"{element.get('name')}_{number}")
            if part.tag == "define-fault-tree":
                tree.extend(list(part))
            else:
                root.append(part)
    ElementTree.ElementTree(root).write(path)
    return path


def write_chain(path):
    lines = ["top: g0", "gates:"]
    for i in range(CHAIN):
        below = f"g{i + 1}" if i + 1 < CHAIN else "last"
        lines.append(f"  g{i}: {{{('or', 'and')[i % 2]}: [e{i}, {below}]}}")
    lines += ["events:", "  last: {probability: 0.5}"]
    lines += [f"  e{i}: {{probability: {(0.01, 0.99)[i % 2]}}}" for i in range(CHAIN)]
    path.write_text("\n".join(lines))
    return path


def main():
    pumps = EXAMPLES / "pumps.yaml"
    report("pumps.yaml from a cold start, seconds", cold_run(pumps)[0], at_most=1.5)
    numpy, solve = (
        best_seconds(
            lambda words=words: subprocess.run(
                [sys.executable, *words], capture_output=True, check=True
            ),
            15,
        )
        for words in (["-c", "import numpy"], ["-m", "faultstream", "solve", pumps])
    )
    report("solve pumps.yaml, seconds", solve)
    report("solve pumps.yaml / import numpy", solve / numpy, at_most=2)
    with tempfile.TemporaryDirectory() as folder:
        chain = write_chain(Path(folder) / "chain.yaml")
        report(f"a chain of {CHAIN} gates, seconds", plain_run(chain, tries=1)[0])

        aralia = public_models() / "aralia"
        nus = aralia / "nus9601.xml"
        seconds, megabytes = plain_run(nus)
        report("nus9601: start, read and compile, seconds", seconds, at_most=5)
        report("nus9601: peak megabytes", megabytes)
        das = plain_run(aralia / "das9701.xml")[0]
        report("das9701: start, read and compile, seconds", das, at_most=5)
        large = plain_run(write_copies(nus, 10, Path(folder) / "large.xml"), tries=1)
        report("ten copies of nus9601 / one, time", large[0] / seconds, at_most=15)
        report("ten copies of nus9601 / one, memory", large[1] / megabytes, at_most=15)
        long = plain_run(nus, 1e9, tries=1)[1]
        report("nus9601: 1e9 samples / 1e5, memory", long / megabytes, at_most=1.1)


if __name__ == "__main__":
    main()
