"""Adapter left on, and real bases cut off, by `streammerge trim` and by fastp."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from benchmarks import measure, peers
from benchmarks.arguments import Parser
from benchmarks.grade import grade_trimming
from benchmarks.measure import Command
from benchmarks.readsets import ReadSet, load_set, simulated_sets
from benchmarks.simulate import Library

_LIBRARIES = {"short fragments, poly-G": Library(mean=130, deviation=50, poly_g=0.05)}
_DETECTING = "--detect_adapter_for_pe"


def _trimmers(reads: ReadSet, folder: Path) -> dict[str, Command]:
    """Each writes all its reads to stdout."""
    cleaning = [*peers.ours(reads.r1, reads.r2, 2), "--trim-unmerged", "-u", folder / "unmerged.fq"]
    ours: dict[str, Command] = {
        "`streammerge trim`": measure.streammerge("trim", reads.r1, reads.r2, "-q"),
        "`streammerge --trim-unmerged`": " && ".join(map(measure.shell_line, (cleaning, ["cat", cleaning[-1]]))),
    }
    if not peers.find_program("fastp"):
        return ours
    fastp, merging = peers.fastp_base(reads.r1, reads.r2, 2), peers.fastp_cleaning(reads.r1, reads.r2, 2)
    return ours | {"fastp": [*fastp, _DETECTING], "fastp `-m -g`": [*merging, _DETECTING]}


def _rows(reads: ReadSet, folder: Path) -> Iterator[list[str]]:
    for name, command in _trimmers(reads, folder).items():
        yield [reads.name, name, *(f"{count:,}" for count in grade_trimming(reads, measure.output_of(command)))]


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_sets()
    parser.add_references()
    parser.add_pairs(40_000)
    options = parser.parse_args(arguments)
    measure.warm_kernels()
    with measure.scratch_folder() as folder:
        simulated = simulated_sets(options.references, options.pairs, folder, _LIBRARIES)
        sets = itertools.chain(map(load_set, options.sets), simulated)
        rows = [row for reads in sets for row in _rows(reads, folder)]
    measure.print_table(("reads", "trimmer", "pairs with adapter", "pairs left with some", "real bases cut"), rows)
