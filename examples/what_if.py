"""Change a probability and evaluate again. The circuit is compiled once: numbers are only data."""

import time
from pathlib import Path

import faultstream

pumps = faultstream.load(Path(__file__).with_name("pumps.yaml"))

print("diesel pump  top event  95% interval          seconds  circuit")
for probability in (0.05, 0.04, 0.03, 0.02, 0.01):
    start = time.perf_counter()
    result = faultstream.run(pumps.with_values({"pump_3": probability}))
    seconds = time.perf_counter() - start
    low, high = result.interval
    print(
        f"{probability:<11}  {result.value:<9.6f}  [{low:.6f}, {high:.6f}]  {seconds:<7.3f}  "
        f"{result.circuit['hash'][:8]}"
    )
