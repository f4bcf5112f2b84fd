"""100,000 trials of baobab1 with a lognormal on every event, as whole processes, beside SCRAM."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import best_seconds, command_seconds, public_models, report

TRIALS = "100000"
DEVIATE = r'<lognormal-deviate>\g<0><float value="3"/><float value="0.95"/></lognormal-deviate>'

with tempfile.TemporaryDirectory() as folder:
    model, output = Path(folder, "baobab1.xml"), Path(folder, "report.xml")
    text = (public_models() / "aralia" / "baobab1.xml").read_text()
    model.write_text(re.sub(r"<float [^>]*/>", DEVIATE, text))
    ours = command_seconds("solve", model, "--uncertainty", TRIALS)
    report("solve --uncertainty, s", ours)
    command = [sys.executable, "-m", "faultstream", "solve", model, "--uncertainty", TRIALS]
    printed = subprocess.run([*command, "--json"], capture_output=True, check=True).stdout
    report("its mean", json.loads(printed)["results"][0]["uncertainty"]["mean"])
    if not shutil.which("scram"):
        sys.exit(print("skipped the comparison: SCRAM is not installed"))
    flags = ["--bdd", "--uncertainty", "true", "--num-trials", TRIALS, "--limit-order", "1"]
    scram = ["scram", *flags, "-o", output, model]
    theirs = best_seconds(lambda: subprocess.run(scram, check=True), 1)
    report("SCRAM, s", theirs)
    report("its mean", float(re.findall(r'<mean value="(.*?)"', output.read_text())[0]))
    report("our time over SCRAM's", ours / theirs, at_most=0.2)
