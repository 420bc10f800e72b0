"""The instructions that the kernels take for a pair on AVX2, as valgrind counts them. That repeats exactly."""

import re
import sys
from pathlib import Path

from benchmarks import measure
from benchmarks.arguments import Parser
from benchmarks.kernel_rig import BOUNDARY
from benchmarks.workload import KINDS, Workload

CPU = "x86-64-v3"  # valgrind cannot run AVX-512
_PAIRS = 3000


def count_instructions(folder: Path) -> dict[str, int]:
    """For each kind of simulated reads. Only what is called through ctypes counts, and that is the kernels."""
    files = [file for kind, library in KINDS.items() for file in Workload(None, library, folder / kind).plain(_PAIRS)]
    rig, counts = [sys.executable, "-m", "benchmarks.kernel_rig", *files], folder / "counts"
    measure.run(["env", f"STREAMMERGE_CPU={CPU}", *rig])  # compiles them if need be
    only_kernels = "--collect-atstart=no", "--toggle-collect=ffi_call", f"--dump-before={BOUNDARY}"
    callgrind = "valgrind", "--tool=callgrind", *only_kernels, f"--callgrind-out-file={counts}"
    measure.run(["env", f"STREAMMERGE_CPU={CPU}", *callgrind, *rig])
    dumps = (Path(f"{counts}.{number}").read_text() for number in range(2, 2 + len(KINDS)))  # the first is the set-up
    totals = (int(re.findall(r"^totals: (\d+)", dump, re.MULTILINE)[0]) for dump in dumps)
    return {kind: round(total / _PAIRS) for kind, total in zip(KINDS, totals, strict=True)}


def main(arguments: list[str]) -> None:
    Parser(__name__, __doc__).parse_args(arguments)
    with measure.scratch_folder() as folder:
        measure.print_table(("reads", "instructions a pair"), count_instructions(folder).items())
