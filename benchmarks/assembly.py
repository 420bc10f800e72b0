"""Assembles a simulated community's raw, merged and extended reads with MEGAHIT and metaSPAdes."""

import itertools
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import measure, peers
from benchmarks.arguments import Parser
from benchmarks.readsets import load_genomes, write_fasta
from benchmarks.simulate import read_fasta


class Assembler(NamedTuple):
    command: str
    merged_flag: str
    contigs: str  # the file that it writes


class Reads(NamedTuple):
    r1: Path
    r2: Path
    merged: Path | None = None


# Where each genome's piece starts, and how often the reads cover it. These pieces are rich in repeats.
_COMMUNITY = {
    "ecoli_mg1655": (3_930_000, 15),
    "kpneumoniae_1084": (1_650_000, 10),
    "paeruginosa_pao1": (2_550_000, 20),
    "saureus_n315": (450_000, 60),
}
_ART = "art_illumina -ss HS25 -p -l 150 -m 270 -s 50 -qs -3 -qs2 -5 -na"
_MERGING = {
    "merged": [],
    "`--extend 50`": ["--extend", "50"],
    "`--extend 50 --kmer-correct`": ["--extend", "50", "--kmer-correct"],
}
_ASSEMBLERS = {
    "MEGAHIT, k 95": Assembler("megahit --k-list 95", "-r", "final.contigs.fa"),
    "MEGAHIT, k 21 to 141": Assembler("megahit --k-list 21,29,39,59,79,99,119,141", "-r", "final.contigs.fa"),
    "metaSPAdes": Assembler("spades.py --meta --only-assembler -k 25,55,95,125", "--merged", "contigs.fasta"),
}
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
    meaning = f"the community's genomes, in files named {', '.join(_COMMUNITY)}"
    parser.add_argument("--references", nargs="+", type=Path, required=True, metavar="FASTA", help=meaning)
    parser.add_argument("--length", type=int, default=300_000, metavar="N", help="bases of each genome (300,000)")
    parser.add_threads()
    parser.add_seed()
    options = parser.parse_args(arguments)
    for program in ("art_illumina", "megahit", "spades.py", "minimap2"):
        if not peers.find_program(program):
            sys.exit(f"this benchmark needs {program}")
    pieces = cut_pieces(load_genomes(options.references), options.length)
    measure.warm_kernels()
    with measure.scratch_folder() as folder:
        raw = _sequence(pieces, options.seed, folder)
        read_sets = {"raw": raw}
        for number, (kind, flags) in enumerate(_MERGING.items()):
            read_sets[kind] = _merge(raw, flags, options.threads, folder / f"merged{number}")
        rows = []
        for (name, assembler), (kind, reads) in itertools.product(_ASSEMBLERS.items(), read_sets.items()):
            measure.note(f"Assembling with {name}: {kind}")
            with measure.scratch_folder() as scratch:
                contigs = _assemble(assembler, reads, options.threads, scratch / "assembly")
                rows.append([name, kind, *_assess(contigs, pieces, scratch)])
    measure.print_table(["assembler", "reads", "contigs", "longest", "NG50", "NGA50", "misjoins", "covered"], rows)


def cut_pieces(genomes: Mapping[str, Sequence[bytes]], length: int) -> dict[str, bytes]:
    """The community's piece of each genome."""
    if missing := [name for name in _COMMUNITY if name not in genomes]:
        sys.exit(f"--references lacks {', '.join(missing)}")
    return {name: genomes[name][0][start : start + length] for name, (start, _) in _COMMUNITY.items()}


def _sequence(pieces: Mapping[str, bytes], seed: int, folder: Path) -> Reads:
    """Simulate each piece at its depth, and pool the reads."""
    for name, piece in pieces.items():
        genome, depth = folder / f"{name}.fa", _COMMUNITY[name][1]
        genome.write_bytes(b">%s\n%s\n" % (name.encode(), piece))
        measure.run([*_ART.split(), "-i", genome, "-f", depth, "-rs", seed, "-o", folder / f"{name}_"])
    reads = Reads(folder / "R1.fq", folder / "R2.fq")
    for mate, pooled in enumerate((reads.r1, reads.r2), 1):
        pooled.write_bytes(b"".join((folder / f"{name}_{mate}.fq").read_bytes() for name in pieces))
    return reads


def _merge(raw: Reads, flags: Sequence[str], threads: int, prefix: Path) -> Reads:
    reads = Reads(*(Path(f"{prefix}{suffix}.fq") for suffix in ("_1", "_2", "")))
    measure.run([*peers.ours(raw.r1, raw.r2, threads), *flags, "-o", reads.merged, "-u", reads.r1, "-U", reads.r2])
    return reads


def _assemble(assembler: Assembler, reads: Reads, threads: int, folder: Path) -> Path:
    """Returns the file of contigs."""
    merged = [assembler.merged_flag, reads.merged] if reads.merged else []
    measure.run([*assembler.command.split(), "-1", reads.r1, "-2", reads.r2, *merged, "-t", threads, "-o", folder])
    return folder / assembler.contigs


def _assess(contigs: Path, genomes: Mapping[str, bytes], folder: Path) -> list[str]:
    """The figures for the community as a whole."""
    size, reference = sum(map(len, genomes.values())), write_fasta(list(genomes.values()), folder / "community.fa")
    lengths = [length for length in map(len, read_fasta(contigs)) if length >= _LEAST_CONTIG]
    aligned = parse_blocks(measure.output_of([*_ALIGNER, reference, contigs]))
    pieces = [split_at_misjoins(blocks) for blocks in aligned]
    covered = defaultdict[str, set[int]](set)
    for block in itertools.chain.from_iterable(aligned):
        covered[block.target].update(range(block.target_start, block.target_end))
    return [
        f"{len(lengths):,}",
        f"{max(lengths, default=0):,}",
        f"{half_genome_length(lengths, size):,}",
        f"{half_genome_length(itertools.chain.from_iterable(pieces), size):,}",
        f"{sum(len(parts) - 1 for parts in pieces)}",
        f"{sum(map(len, covered.values())) / size:.2%}",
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
