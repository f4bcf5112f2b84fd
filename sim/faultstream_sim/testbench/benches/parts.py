"""Drives one of the components that `verify_components` puts side by side."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cocotb.triggers import ReadOnly

from faultstream_sim.testbench.benches.clocking import reset, start_clock, tick
from faultstream_sim.testbench.runner import read_script

_LATENCIES = read_script()


def pack(words: Iterable[Any], width: int) -> int:
    return sum(int(word) << (lane * width) for lane, word in enumerate(words))


def unpack(value: int, width: int, lanes: int) -> list[int]:
    return [value >> (lane * width) & ((1 << width) - 1) for lane in range(lanes)]


class Part:
    def __init__(self, dut: Any, name: str) -> None:
        self.dut, self.name = dut, name
        self.latency: int = _LATENCIES[name]

    @classmethod
    async def begin(cls, dut: Any, name: str) -> "Part":
        await start_clock(dut)
        await reset(dut)
        return cls(dut, name)

    def __getitem__(self, port: str) -> int:
        return int(self.dut[f"{self.name}__{port}"].value)

    def set(self, **ports: Any) -> None:
        for port, value in ports.items():
            self.dut[f"{self.name}__{port}"].value = int(value)

    async def load(self, parameters: Mapping[int, int]) -> None:
        for address, value in parameters.items():
            self.set(parameter__write=1, parameter__address=address, parameter__value=value)
            await tick(self.dut)
        self.set(parameter__write=0)

    async def pipe(self, inputs: Mapping[str, Sequence[Any]], *outputs: str) -> list[list[int]]:
        """Feeds a row of `inputs` in each clock. Returns each output's answers to the rows."""
        rows = len(next(iter(inputs.values())))
        lag = max(self.latency - 1, 0)
        answers: list[list[int]] = [[] for _ in outputs]
        for clock in range(rows + lag):
            if clock < rows:
                self.set(**{port: column[clock] for port, column in inputs.items()})
            # Without a latency the answer is read before the edge can change the part's state.
            await (tick(self.dut) if self.latency else ReadOnly())
            if clock >= lag:
                for answer, port in zip(answers, outputs, strict=True):
                    answer.append(self[port])
            if not self.latency:
                await tick(self.dut)
        return answers
