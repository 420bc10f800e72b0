"""Assembles raw, merged and extended reads with metaSPAdes, and checks the contigs against the genome with minimap2."""

import dataclasses
import itertools
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import measure, peers, shotgun
from benchmarks.arguments import Parser
from benchmarks.readsets import load_genomes
from benchmarks.simulate import read_fasta

_EXTENDING, _CORRECTING = ["--extend", "50"], ["--extend", "50", "--kmer-correct"]
_MERGING = {"raw": None, "merged": [], "`--extend 50`": _EXTENDING, "`--extend 50 --kmer-correct`": _CORRECTING}
# Narrow bands make minimap2 end a block at a long gap, where it would otherwise align across it.
_ALIGNER = ("minimap2", "-c", "-x", "asm5", "-r", "500,500", "--secondary=no")
_LEAST_CONTIG = 500
_LEAST_SHIFT = 1000  # between two aligned blocks of a contig, for a misjoin


class Block(NamedTuple):
    """A stretch of a contig that aligns in one piece."""

    start: int
    end: int
    strand: str
    target: str
    target_start: int
    target_end: int


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_references()
    parser.add_threads()
    parser.add_argument("--length", type=int, default=2_500_000, metavar="N", help="bases of a genome (2,500,000)")
    parser.add_argument("--depth", type=float, default=15, metavar="X", help="how often the reads cover it (15)")
    parser.add_argument("--fragments", type=int, default=250, metavar="N", help="their mean length (250)")
    options = parser.parse_args(arguments)
    for program in ("spades.py", "minimap2"):
        if not peers.find_program(program):
            sys.exit(f"this benchmark needs {program}")
    measure.warm_kernels()
    library = dataclasses.replace(shotgun.LIBRARY, mean=options.fragments)
    rows: list[list[str]] = []
    for name, sequences in load_genomes(options.references).items():
        genome = sequences[0][: options.length]
        with measure.scratch_folder() as folder:
            (folder / "genome.fa").write_bytes(b">genome\n%s\n" % genome)
            reads = shotgun.sequence([shotgun.Genome([genome], options.depth)], folder / "reads", library=library)
            for kind, flags in _MERGING.items():
                measure.note(f"Assembling {name}, {kind}")
                inputs = _prepare(reads, flags, options.threads, folder)
                assembly = folder / f"assembly{len(rows)}"
                measure.run(["spades.py", "--meta", "--only-assembler", "-t", options.threads, "-o", assembly, *inputs])
                rows.append([name, kind, *_assess(assembly / "contigs.fasta", folder / "genome.fa", len(genome))])
    measure.print_table(["genome", "reads", "contigs", "longest", "NG50", "NGA50", "misjoins", "covered"], rows)


def _prepare(reads: shotgun.Shotgun, flags: list[str] | None, threads: int, folder: Path) -> list[object]:
    """SPAdes's arguments for these reads."""
    if flags is None:
        return ["-1", reads.r1, "-2", reads.r2]
    merged, first, second = (folder / name for name in ("merged.fq", "unmerged_1.fq", "unmerged_2.fq"))
    measure.run([*peers.ours(reads.r1, reads.r2, threads), *flags, "-o", merged, "-u", first, "-U", second])
    return ["--merged", merged, "-1", first, "-2", second]


def _assess(contigs: Path, genome: Path, size: int) -> list[str]:
    lengths = [length for length in map(len, read_fasta(contigs)) if length >= _LEAST_CONTIG]
    aligned = parse_blocks(measure.output_of([*_ALIGNER, genome, contigs]))
    pieces = [split_at_misjoins(blocks) for blocks in aligned]
    covered = bytearray(size)
    for block in itertools.chain.from_iterable(aligned):
        covered[block.target_start : block.target_end] = b"\1" * (block.target_end - block.target_start)
    return [
        f"{len(lengths):,}",
        f"{max(lengths, default=0):,}",
        f"{half_genome_length(lengths, size):,}",
        f"{half_genome_length(itertools.chain.from_iterable(pieces), size):,}",
        f"{sum(len(parts) - 1 for parts in pieces)}",
        f"{covered.count(1) / size:.2%}",
    ]


def parse_blocks(paf: bytes) -> list[list[Block]]:
    """For each contig that is long enough, its blocks in order."""
    blocks = defaultdict(list)
    for line in paf.decode().splitlines():
        name, length, start, end, strand, target, _, target_start, target_end = line.split("\t")[:9]
        if int(length) >= _LEAST_CONTIG:
            blocks[name].append(Block(int(start), int(end), strand, target, int(target_start), int(target_end)))
    return list(map(sorted, blocks.values()))


def split_at_misjoins(blocks: Sequence[Block]) -> list[int]:
    """The lengths of a contig's pieces. It breaks where it changes strand or sequence, or jumps along the genome."""
    pieces = [blocks[0].end - blocks[0].start]
    for left, right in itertools.pairwise(blocks):
        gap = right.target_start - left.target_end if left.strand == "+" else left.target_start - right.target_end
        is_in_line = (left.strand, left.target) == (right.strand, right.target)
        if is_in_line and abs(gap - (right.start - left.end)) < _LEAST_SHIFT:
            pieces[-1] += right.end - left.end
        else:
            pieces.append(right.end - max(right.start, left.end))
    return pieces


def half_genome_length(lengths: Iterable[int], size: int) -> int:
    """The length at which the longest pieces together reach half of the genome."""
    ordered = sorted(lengths, reverse=True)
    totals = itertools.accumulate(ordered)
    return next((length for length, total in zip(ordered, totals, strict=True) if 2 * total >= size), 0)
