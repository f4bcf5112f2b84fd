"""The USB serial bridges, and the rates that they can make."""

from typing import NamedTuple


class Bridge(NamedTuple):
    """An FTDI chip. It divides its fastest rate by 1, 1.5, or any number of eighths from 2 up."""

    name: str
    fastest_baud: int

    def nearest_baud(self, baud: int) -> int:
        divisors = (1, 1.5, max(2, round(8 * self.fastest_baud / baud) / 8))
        return min((round(self.fastest_baud / d) for d in divisors), key=lambda b: abs(b - baud))


FT231X = Bridge("FT231X", 3_000_000)
FT2232H = Bridge("FT2232H", 12_000_000)
