"""A table's loop as machine code, for so many cases that loading LLVM pays.

It does the same multiplications and additions as NumPy, so the answers are the same to the bit.
"""

import ctypes
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from threading import Lock

import numpy as np

from faultstream.static.exact.table import Floats, Table
from faultstream_sim.cpu.targets import MachineCode, find_target

_compiling = Lock()
_LANES = 8
_VALUES_A_CALL, _STEPS_A_CALL = 1 << 19, 1 << 28
_V = f"<{_LANES} x double>"
_OPERANDS = "".join(
    f"""
  %{name}.field = getelementptr [5 x i32], ptr %steps, i64 %step, i64 {place}
  %{name}.row = load i32, ptr %{name}.field
  %{name}.at = getelementptr {_V}, ptr %values, i32 %{name}.row"""
    for place, name in enumerate(("out", "set", "clear", "high", "low"))
)
_IR = f"""
define void @run(ptr %steps, i64 %count, ptr %inputs, i64 %given, ptr %values, ptr %outputs,
                 i64 %first, i64 %wanted, i64 %blocks) {{
entry:
  br label %block
block:
  %b = phi i64 [0, %entry], [%b.next, %end]
  br label %read
read:
  %i = phi i64 [0, %block], [%i.next, %read]
  %i.row = mul i64 %i, %blocks
  %i.place = add i64 %i.row, %b
  %i.from = getelementptr {_V}, ptr %inputs, i64 %i.place
  %i.to = getelementptr {_V}, ptr %values, i64 %i
  %input = load {_V}, ptr %i.from, align 8
  store {_V} %input, ptr %i.to, align 8
  %i.next = add i64 %i, 1
  %i.more = icmp ult i64 %i.next, %given
  br i1 %i.more, label %read, label %choose
choose:
  %step = phi i64 [0, %read], [%step.next, %choose]{_OPERANDS}
  %set = load {_V}, ptr %set.at, align 8
  %clear = load {_V}, ptr %clear.at, align 8
  %high = load {_V}, ptr %high.at, align 8
  %low = load {_V}, ptr %low.at, align 8
  %if.set = fmul {_V} %high, %set
  %if.clear = fmul {_V} %low, %clear
  %out = fadd {_V} %if.set, %if.clear
  store {_V} %out, ptr %out.at, align 8
  %step.next = add i64 %step, 1
  %step.more = icmp ult i64 %step.next, %count
  br i1 %step.more, label %choose, label %write
write:
  %o = phi i64 [0, %choose], [%o.next, %write]
  %o.value = add i64 %o, %first
  %o.row = mul i64 %o, %blocks
  %o.place = add i64 %o.row, %b
  %o.from = getelementptr {_V}, ptr %values, i64 %o.value
  %o.to = getelementptr {_V}, ptr %outputs, i64 %o.place
  %output = load {_V}, ptr %o.from, align 8
  store {_V} %output, ptr %o.to, align 8
  %o.next = add i64 %o, 1
  %o.more = icmp ult i64 %o.next, %wanted
  br i1 %o.more, label %write, label %end
end:
  %b.next = add i64 %b, 1
  %b.more = icmp ult i64 %b.next, %blocks
  br i1 %b.more, label %block, label %done
done:
  ret void
}}
"""


class CompiledRows:
    """Some rows of a table, at least one. Several threads may call it at once."""

    def __init__(self, table: Table, rows: Sequence[int]) -> None:
        self._given, self._wanted = 2 * table.events + 2, len(rows)
        # The last steps copy the wanted rows to the end: 1 times the row, plus 0.
        copies = [[table.rows + place, 1, 0, row, 0] for place, row in enumerate(rows)]
        steps = np.vstack([*table.listed(), copies])
        # Without gaps, more of the values stay in the cache.
        moved = np.arange(table.rows + len(rows), dtype=np.int32)
        moved[steps[:, 0]] = self._given + np.arange(len(steps))
        self._steps = np.ascontiguousarray(moved[steps])

    def batches(self, cases: int) -> Iterator[slice]:
        """Each takes a few megabytes, and a fraction of a second."""
        most = min(
            _VALUES_A_CALL // (self._given + self._wanted), _STEPS_A_CALL // len(self._steps)
        )
        step = max(most // _LANES, 1) * _LANES
        return (slice(start, start + step) for start in range(0, cases, step))

    def __call__(self, occurs: Floats, stays: Floats) -> Floats:
        """As [row, case], for one case or more."""
        cases, given, wanted, count = occurs.shape[1], self._given, self._wanted, len(self._steps)
        blocks = -(-cases // _LANES)
        inputs, outputs = np.zeros((given, blocks * _LANES)), np.empty((wanted, blocks * _LANES))
        inputs[1], inputs[2::2, :cases], inputs[3::2, :cases] = 1, occurs, stays
        values = np.empty((given + count + 1) * _LANES)
        aligned = values.ctypes.data + -values.ctypes.data % (8 * _LANES)
        with _compiling:
            _, run = _loop()
        run(
            *(self._steps.ctypes.data, count, inputs.ctypes.data, given, aligned),
            *(outputs.ctypes.data, given + count - wanted, wanted, blocks),
        )
        return outputs[:, :cases]


@cache
def _loop() -> tuple[MachineCode, Callable[..., None]]:
    code = MachineCode(_IR, find_target("native"), ["run"])
    at, number = ctypes.c_void_p, ctypes.c_int64
    signature = ctypes.CFUNCTYPE(None, at, number, at, number, at, at, number, number, number)
    return code, signature(code.addresses["run"])
