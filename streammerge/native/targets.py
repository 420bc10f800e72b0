"""The CPUs that kernels are compiled for, and the choice among those that ship with the package."""

import contextlib
import itertools
import os
import re
import sys
from collections.abc import Set
from typing import Any, NamedTuple

IS_X86_LINUX = sys.platform == "linux" and os.uname().machine == "x86_64" and sys.maxsize > 1 << 32
_X86_LINUX = "x86_64-unknown-linux-gnu"
_LLVM_NAMES = {"pni": "sse3", "sse4_1": "sse4.1", "sse4_2": "sse4.2", "lahf_lm": "sahf", "abm": "lzcnt", "bmi1": "bmi"}


class Target(NamedTuple):
    triple: str
    cpu: str
    features: str

    def machine(self) -> Any:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        # Relative addresses save an instruction for each constant and call. `linking.py` fills them in.
        addressing = {"codemodel": "small", "reloc": "pic"} if self.triple == _X86_LINUX else {}
        target = llvm.Target.from_triple(self.triple)
        return target.create_target_machine(self.cpu, self.features, opt=3, jit=True, **addressing)


_V2 = {"cx16", "popcnt", "sahf", "sse3", "ssse3", "sse4.1", "sse4.2"}
_V3 = _V2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe"}
_V4 = _V3 | {"avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl"}
# Only what LLVM can choose for ordinary code. AMD's Zen 4 has these too, but not all of Ice Lake's system instructions.
_ICE_LAKE = _V4 | {"avx512vpopcntdq", "avx512bitalg", "avx512ifma", "avx512vbmi", "avx512vbmi2", "avx512vnni", "gfni"}

# LLVM's name for each CPU, fastest first, and the features that its code needs.
_X86_CPUS: dict[str, Set[str]] = {"icelake-server": _ICE_LAKE, "x86-64-v4": _V4, "x86-64-v3": _V3, "x86-64": set()}
_OTHER_CPUS: dict[str, Set[str]] = {"generic": set()}


def shipped_cpus(triple: str) -> dict[str, Set[str]]:
    return _X86_CPUS if triple.startswith("x86_64") else _OTHER_CPUS


def runnable_cpus(triple: str, features: str) -> list[str]:
    """The shipped CPUs whose code can run, fastest first. `features` is LLVM's list, such as "+avx2,-avx512f"."""
    present = {feature[1:] for feature in features.split(",") if feature.startswith("+")}
    return [cpu for cpu, needed in shipped_cpus(triple).items() if needed <= present]


def host_target() -> Target:
    """Linux and LLVM both list AVX and AVX-512 only if the system saves their registers. Linux names no CPU."""
    if IS_X86_LINUX and (features := features_in(_first_cpu())):
        return Target(_X86_LINUX, "", features)
    import llvmlite.binding as llvm

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system; the CPU's name then implies them
        features = ""
    return Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def features_in(cpuinfo: str) -> str:
    """From the text of Linux's /proc/cpuinfo, as LLVM would list them."""
    listed = re.search(r"^flags\s*:(.*)\n", cpuinfo, re.MULTILINE)
    flags = listed[1].split() if listed else []
    return ",".join(f"+{_LLVM_NAMES.get(flag, flag.replace('_', ''))}" for flag in flags)


def _first_cpu() -> str:
    """The whole file takes long to read on a machine with many cores."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo", "rb", buffering=4096) as file:
        return b"".join(itertools.takewhile(lambda line: line != b"\n", file)).decode(errors="replace")
    return ""


def named_target(cpu: str) -> Target:
    triple = _X86_LINUX if IS_X86_LINUX else host_target().triple
    # The kernels' vectors are 512 bits wide, and LLVM would rather use half of that on these CPUs.
    has_wide_vectors = "avx512f" in shipped_cpus(triple).get(cpu, ())
    return Target(triple, cpu, "-prefer-256-bit" if has_wide_vectors else "")


def shipped_targets() -> list[Target]:
    return [named_target(cpu) for cpu in shipped_cpus(host_target().triple)]


def symbol_name(unit: str, name: str) -> str:
    return f"{unit}.{name}".replace(".", "_")
