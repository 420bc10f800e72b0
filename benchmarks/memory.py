"""Peak memory of all of streammerge's processes, measured from outside, against its budget."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks import measure
from benchmarks.arguments import Parser
from benchmarks.measure import MIB, Command, streammerge
from benchmarks.readsets import write_fasta
from benchmarks.simulate import random_genome
from benchmarks.workload import SHOTGUN, Workload

_BUDGET = 128
_STALL_SECONDS = 3
_DIFFERENT_BASES = 60


def _least_budget(arguments: Sequence[object]) -> int:
    """In M, as the refusal of a tiny budget names it."""
    refusal = subprocess.run(
        streammerge(*arguments, "--memory", "1M"), capture_output=True, text=True, cwd=measure.ROOT
    )
    least = re.search(r"needs (\d+)M", refusal.stderr)
    if not least:
        sys.exit(f"a budget of 1M was not refused as expected: {refusal.stderr}")
    return int(least[1])


def _peak_behind_stall(command: Command) -> int:
    stalling = measure.running(f"sleep {_STALL_SECONDS}; cat", stdin=subprocess.PIPE)
    with stalling as reader, measure.running(command, reader.stdin) as process:
        return measure.watch_memory(process)


def _row(
    work: str, arguments: Sequence[object], workers: int, budget: int | None, stalls: bool = False
) -> list[object]:
    """With no budget, it runs in the least that it accepts."""
    arguments = [*arguments, "-q", "-j", workers]
    granted = budget or _least_budget(arguments)
    peak = (_peak_behind_stall if stalls else measure.peak_memory)(streammerge(*arguments, "--memory", f"{granted}M"))
    return [work, workers, f"{granted}M", measure.megabytes(peak), "yes" if peak <= granted * MIB else "no"]


def _rows(workload: Workload, small: int, large: int, folder: Path) -> Iterator[list[object]]:
    for form, files, options in (("plain", workload.plain, []), ("gzip in and out", workload.gzip, ["--gzip"])):
        yield _row(f"{small:,} pairs, {form}", [*files(small), *options], 2, _BUDGET)
        arguments = [*files(large), *options]
        yield _row(f"{large:,} pairs", arguments, 2, _BUDGET)
        yield _row("with a stalled reader", arguments, 2, _BUDGET, stalls=True)
        yield _row("in the least budget", arguments, 1, None)
    arguments = [*workload.gzip(large), "--gzip", *_every_trimming_option(folder)]
    yield _row("with every trimming option and report", arguments, 2, _BUDGET)
    yield _row("in the least budget", arguments, 1, None)
    different, table = large * 5 // 2, folder / "counts.tsv"
    arguments = [*_different_reads(different, folder), "--counts", table, "--uniques", folder / "uniques.fa"]
    yield _row(f"{different:,} different reads, `--counts --uniques`", arguments, 2, _BUDGET)
    with open(table, "rb") as rows:
        assert sum(1 for _ in rows) > 0.99 * different


def _different_reads(pairs: int, folder: Path) -> list[Path]:
    """Random fragments that are as long as their reads."""
    rng, files = np.random.default_rng(1), [folder / f"different_R{mate}.fq" for mate in (1, 2)]
    record = np.frombuffer(b"@r\n" + b"N" * _DIFFERENT_BASES + b"\n+\n" + b"I" * _DIFFERENT_BASES + b"\n", np.uint8)
    with open(files[0], "wb") as first, open(files[1], "wb") as second:
        for start in range(0, pairs, 100_000):
            numbers = rng.integers(4, size=(min(100_000, pairs - start), _DIFFERENT_BASES), dtype=np.uint8)
            for file, its_numbers in ((first, numbers), (second, 3 - numbers[:, ::-1])):
                records = np.tile(record, (len(numbers), 1))
                records[:, 3 : 3 + _DIFFERENT_BASES] = np.frombuffer(b"ACGT", np.uint8)[its_numbers]
                file.write(records.tobytes())
    return files


def _every_trimming_option(folder: Path) -> list[object]:
    panels = [
        write_fasta([random_genome(24, 1000 * side + seed) for seed in range(500)], folder / f"primers{side}.fa")
        for side in range(2)
    ]
    primers = ["--primer1", panels[0], "--primer2", panels[1], "--keep-untrimmed"]
    cuts = ["--trim-unmerged", "-u", os.devnull, "--trim-ends", 10, "--clip", "2,0", "--keep-overhangs"]
    return [*primers, *cuts, "--json", folder / "run.json", "--html", folder / "run.html", "--multiqc", folder / "qc"]


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_reads()
    parser.add_scale()
    options = parser.parse_args(arguments)
    measure.warm_kernels()
    with measure.scratch_folder() as folder:
        workload = Workload(options.reads, SHOTGUN, folder / "reads")
        rows = list(_rows(workload, round(400_000 * options.scale), round(4_000_000 * options.scale), folder))
    print(f"Reads: {workload.name}.\n")
    measure.print_table(("work", "workers", "`--memory`", "peak", "holds"), rows)
