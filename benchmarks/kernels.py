"""The kernels alone, in nanoseconds a pair, beside those of another commit in the same process."""

import os
from collections.abc import Sequence
from pathlib import Path

from benchmarks import measure
from benchmarks.arguments import Parser
from benchmarks.kernel_rig import Rig, Texts, blocks_of
from benchmarks.workload import KINDS, Workload
from streammerge.native.targets import host_target, runnable_cpus

_AVX2 = "x86-64-v3"


def best_times(rigs: Sequence[Rig], blocks: Sequence[Texts], rounds: int) -> list[list[int]]:
    """Each rig's nanoseconds for framing and for merging. They take turns, and each block counts at its best."""
    runs = [[[rig.run(*block) for rig in rigs] for block in enumerate(blocks)] for _ in range(rounds)]
    return [
        [sum(min(run[block][rig][step] for run in runs) for block in range(len(blocks))) for step in range(2)]
        for rig in range(len(rigs))
    ]


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_against(default="HEAD")
    for kind in KINDS:
        parser.add_reads(f"--{kind}", kind.replace("-", " "))
    parser.add_pairs(20_000, "pairs of each kind")
    parser.add_argument("--rounds", type=int, default=30, metavar="N", help="(30)")
    options, host, rows = parser.parse_args(arguments), host_target(), []
    runnable = runnable_cpus(host.triple, host.features)
    with measure.scratch_folder() as folder:
        other = measure.checkout_of(options.against, folder)
        for cpu in dict.fromkeys([runnable[0], *[_AVX2] * (_AVX2 in runnable)]):
            os.environ["STREAMMERGE_CPU"] = cpu
            rigs = Rig(measure.ROOT), Rig(other)
            for kind, library in KINDS.items():
                reads = Workload(getattr(options, kind.replace("-", "_")), library, folder / f"{cpu}-{kind}")
                blocks = blocks_of(*map(Path.read_bytes, reads.plain(options.pairs)))
                ours, theirs = (
                    [time / options.pairs for time in rig] for rig in best_times(rigs, blocks, options.rounds)
                )
                cells = [f"{ours[step]:.0f} / {theirs[step]:.0f} = {ours[step] / theirs[step]:.2f}" for step in (1, 0)]
                rows.append((cpu, kind.replace("-", " "), reads.name, *cells))
    print(f"Nanoseconds a pair: this checkout / {options.against} = their ratio.\n")
    measure.print_table(("compiled for", "kind", "reads", "merging", "finding the records"), rows)
