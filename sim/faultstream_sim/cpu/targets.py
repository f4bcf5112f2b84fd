"""The instruction sets, and the step from LLVM IR to machine code."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import llvmlite.binding as llvm

TARGETS = ("native", "avx2", "x86-64")
_BEYOND_AVX2 = ("avx512", "avx10", "evex", "amx", "gfni", "avxvnni", "avxifma")


class Permute(NamedTuple):
    """An instruction that looks up every lane in a table held in registers."""

    lane_bits: int
    entries: int
    intrinsic: str
    feature: str


_PERMUTES = (
    Permute(8, 64, "x86.avx512.permvar.qi.512", "avx512vbmi"),
    Permute(8, 128, "x86.avx512.vpermi2var.qi.512", "avx512vbmi"),
    Permute(16, 32, "x86.avx512.permvar.hi.512", "avx512bw"),
    Permute(16, 64, "x86.avx512.vpermi2var.hi.512", "avx512bw"),
    Permute(32, 16, "x86.avx512.permvar.si.512", "avx512bw"),
    Permute(32, 32, "x86.avx512.vpermi2var.d.512", "avx512bw"),
    Permute(64, 8, "x86.avx512.permvar.di.512", "avx512bw"),
    Permute(64, 16, "x86.avx512.vpermi2var.q.512", "avx512bw"),
    Permute(8, 16, "x86.avx2.pshuf.b", "avx2"),
    Permute(16, 8, "x86.avx2.pshuf.b", "avx2"),
    Permute(32, 8, "x86.avx2.permd", "avx2"),
)


@dataclass(frozen=True)
class Target:
    triple: str
    cpu: str
    features: frozenset[str]

    @property
    def is_x86(self) -> bool:
        return self.triple.startswith("x86_64")

    @property
    def vector_bits(self) -> int:
        return 512 if "avx512bw" in self.features else 256 if "avx2" in self.features else 128

    @property
    def registers(self) -> int:
        return 16 if self.is_x86 and self.vector_bits < 512 else 32

    @property
    def permutes(self) -> list[Permute]:
        """Those that work on whole vectors, narrow lanes and small tables first."""
        wide = self.vector_bits == 512
        return [
            p for p in _PERMUTES if p.feature in self.features and (p.feature != "avx2") == wide
        ]


@cache
def find_target(name: str) -> Target:
    """Raises ValueError unless this machine can run the target's code."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = frozenset(name for name, on in llvm.get_host_cpu_features().items() if on)
    except RuntimeError:  # LLVM cannot list them on every system.
        features = frozenset()
    if os.environ.get("FAULTSTREAM_NO_AVX512"):
        features = frozenset(name for name in features if not name.startswith(_BEYOND_AVX2))
    triple = llvm.get_process_triple()
    # With a model's name LLVM would also use features that a hypervisor has switched off.
    host = Target(triple, "x86-64" if triple.startswith("x86_64") else "generic", features)
    if name not in TARGETS:
        raise ValueError(f"the target must be one of {', '.join(TARGETS)}, not {name!r}")
    if name == "native":
        return host
    wanted = frozenset({"avx2"} if name == "avx2" else ())
    if not host.is_x86 or not wanted <= features:
        raise ValueError(f"this processor cannot run {name} code")
    return Target(triple, host.cpu, wanted)


def instruction_set() -> str:
    """The vector instructions that the `native` target uses on this machine."""
    host = find_target("native")
    if not host.is_x86:
        return host.triple.partition("-")[0]
    return {512: "AVX-512", 256: "AVX2", 128: "SSE2"}[host.vector_bits]


def target_machine(target: Target) -> llvm.TargetMachine:
    features = ",".join(f"+{feature}" for feature in sorted(target.features))
    machine: llvm.TargetMachine = llvm.Target.from_triple(target.triple).create_target_machine(
        cpu=target.cpu, features=features, opt=1, jit=True
    )
    return machine


class MachineCode:
    """Its functions stay in memory for as long as it does."""

    def __init__(self, ir: str, target: Target, entries: Iterable[str]) -> None:
        machine = target_machine(target)
        # A context of its own lets LLVM free the module's constants along with it.
        self._context = llvm.create_context()
        module = llvm.parse_assembly(ir, self._context)
        module.triple, module.data_layout = target.triple, str(machine.target_data)
        # The IR is written as it should run. It only needs its variables moved to registers.
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.PipelineTuningOptions(0)))
        self._engine = llvm.create_mcjit_compiler(module, machine)
        self._engine.finalize_object()
        self.addresses = {name: int(self._engine.get_function_address(name)) for name in entries}

    def __del__(self) -> None:
        # The engine owns the module, so it has to go before the context.
        vars(self).pop("_engine", None)
