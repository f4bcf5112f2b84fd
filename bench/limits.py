"""The time and memory that `faultstream check` takes to refuse input past each limit."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import report

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.support.hostile_files import PAST_A_LIMIT


def refuse(path: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes, start-up included."""
    command = [sys.executable, "-m", "faultstream", "check", str(path)]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 2, f"{path} was not refused"
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    costs = {}
    with tempfile.TemporaryDirectory() as folder:
        for case, (name, text, _) in PAST_A_LIMIT.items():
            path = Path(folder, name)
            path.write_text(text())
            costs[case] = refuse(path)
    for case in sorted(costs, key=lambda case: costs[case][0], reverse=True)[:5]:
        report(f"refuse {case}: CPU seconds", costs[case][0], at_most=2)
    largest = max(costs, key=lambda case: costs[case][1])
    report(f"most memory of {len(costs)} refusals ({largest}): MB", costs[largest][1], at_most=500)


if __name__ == "__main__":
    main()
