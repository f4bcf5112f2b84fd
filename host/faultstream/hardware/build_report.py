"""What a build made, and how fast and how large it is."""

from dataclasses import dataclass
from pathlib import Path

from faultstream.hardware.fitting import RESOURCE_NAMES, Usage
from faultstream_hdl.protocol import Identity


@dataclass(frozen=True)
class BuildReport:
    board: str
    identity: Identity
    sources: str
    baud: int
    utilization: Usage
    fmax_mhz: float | None = None
    """None for a vendor's project, whose `utilization` is only an estimate."""
    bitstream: Path | None = None
    files: tuple[Path, ...] = ()
    programmed: bool = False

    def to_dict(self) -> dict[str, object]:
        identity = self.identity
        return {
            "board": self.board,
            "lanes": identity.lanes,
            "clock_mhz": identity.clock_hz / 1e6,
            "fmax_mhz": self.fmax_mhz,
            "samples_per_second": identity.samples_per_second,
            "utilization": {
                resource: {"used": used, "available": available}
                for resource, (used, available) in self.utilization.items()
            },
            "placed_and_routed": self.fmax_mhz is not None,
            "length": identity.stream.length,
            "generator": identity.stream.generator,
            "inner_length": identity.stream.inner_length,
            "sources": self.sources,
            "clocks_per_block": identity.clocks_per_block,
            "baud": self.baud,
            "digest": identity.digest.hex(),
            "bitstream": self.bitstream and str(self.bitstream),
            "files": [str(path) for path in self.files],
            "programmed": self.programmed,
        }

    def __str__(self) -> str:
        identity, routed = self.identity, self.fmax_mhz is not None
        timing = f"Fmax {self.fmax_mhz} MHz after place and route" if routed else "not yet timed"
        rate = identity.samples_per_second
        rows = {
            "board": self.board,
            "lanes": identity.lanes,
            "blocks": f"{identity.stream.length} samples, {identity.stream.generator} generator",
            "clock": f"{identity.clock_hz / 1e6:g} MHz, {timing}",
            "speed": f"{rate / 1e6:,.0f} M samples/s" if rate > 1e7 else f"{rate:,.0f} samples/s",
            **{
                RESOURCE_NAMES[name]: f"{'' if routed else 'about '}{used:,} of {has:,}"
                f" ({used / has:.0%})"
                for name, (used, has) in self.utilization.items()
            },
            "link": f"{self.baud:,} baud",
        }
        if self.bitstream:
            rows["bitstream"] = f"{self.bitstream}{', loaded' if self.programmed else ''}"
        elif self.files:
            rows["project"] = self.files[0].parent
        return "\n".join(f"{name:<12} {value}" for name, value in rows.items())
