"""Whether confidence means what it says: the share of simulated merges that is wrong, in each band of it."""

import csv
import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks import measure
from benchmarks.arguments import Parser
from benchmarks.readsets import LIBRARIES, ReadSet, load_genomes, simulate_set
from benchmarks.simulate import tandem_genome

_EDGES = (0.5, 0.8, 0.9, 0.98, 0.995, 0.999, 0.9999, 1)
_FLAT = "flat qualities"


class Merge(NamedTuple):
    confidence: float
    is_wrong: bool


def _merges(reads: ReadSet, details: Path) -> Iterator[Merge]:
    options = ("-q", "-o", os.devnull, "--confidence", _EDGES[0], "--details", details)
    measure.run(measure.streammerge(reads.r1, reads.r2, *options))
    with open(details, newline="") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            if row["outcome"] == "merged":
                yield Merge(float(row["confidence"]), int(row["length"]) != reads.lengths[row["name"].encode()])


def _in_band(merges: Sequence[Merge], low: float, high: float) -> list[Merge]:
    return [merge for merge in merges if low <= merge.confidence and (merge.confidence < high or high == 1)]


def _share_wrong(merges: Sequence[Merge]) -> str:
    return f"{fmean(merge.is_wrong for merge in merges):.4%}" if merges else ""


def _row(groups: dict[str, list[Merge]], everything: list[Merge], low: float, high: float) -> list[str]:
    pooled, bands = _in_band(everything, low, high), [_in_band(merges, low, high) for merges in groups.values()]
    promised = f"{fmean(1 - merge.confidence for merge in pooled):.4%}" if pooled else ""
    return [f"{low} to {high}", f"{len(pooled):,}", promised, _share_wrong(pooled), *map(_share_wrong, bands)]


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_references()
    parser.add_pairs(40_000, "pairs of each kind of run from each genome")
    parser.add_seed()
    options = parser.parse_args(arguments)
    measure.warm_kernels()
    genomes = load_genomes(options.references) | {"tandem repeats": [tandem_genome(10**6, options.seed)]}
    groups: dict[str, list[Merge]] = {name: [] for name in (*genomes, _FLAT)}
    with measure.scratch_folder() as folder:
        for (name, genome), (kind, library) in itertools.product(genomes.items(), LIBRARIES.items()):
            measure.note(f"{name}, {kind}")
            reads = simulate_set(name, genome, options.pairs, library, folder, options.seed)
            merges = list(_merges(reads, folder / "details.tsv"))
            groups[name] += merges
            groups[_FLAT] += merges if library.flat else []
    everything = [merge for name in genomes for merge in groups[name]]
    print(f"{options.pairs:,} pairs from each genome for each of {len(LIBRARIES)} kinds of run.\n")
    headings = ("confidence", "merges", "wrong, as promised", "wrong, in fact", *groups)
    measure.print_table(headings, [_row(groups, everything, low, high) for low, high in itertools.pairwise(_EDGES)])
