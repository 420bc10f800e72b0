"""Pairs of read files whose fragment lengths are known: simulated here, or a folder with its truth."""

import gzip
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.simulate import NEXTERA, Library, random_genome, read_fasta, simulate

# Kinds of run that are hard in different ways.
LIBRARIES = {
    "2x150": Library(),
    "2x150, poor": Library(start_quality=32, end_quality=14, overstated=3, adapters=NEXTERA),
    "2x150, poly-G": Library(poly_g=0.05),
    "2x100, short overlaps": Library(read_length=100, mean=185, deviation=15),
    "2x75, short fragments": Library(read_length=75, mean=55, deviation=22),
    "2x250": Library(read_length=250, mean=400, deviation=90, end_quality=22),
    "2x250, flat qualities": Library(read_length=250, mean=400, deviation=90, end_quality=18, flat=True),
}


class ReadSet(NamedTuple):
    name: str
    r1: Path
    r2: Path
    lengths: dict[bytes, int]  # by pair name; a pair that is missing is not graded
    fragments: Mapping[bytes, bytes] = {}  # their bases, where those are known


def pair_name(header: bytes) -> bytes:
    name = header.split()[0].removeprefix(b"@")
    return name[:-2] if name.endswith((b"/1", b"/2")) else name


def read_text(path: Path) -> bytes:
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def records(fastq: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each read's pair name and bases."""
    lines = fastq.splitlines()
    return zip(map(pair_name, lines[::4]), lines[1::4], strict=True)


def load_set(folder: Path) -> ReadSet:
    """R1.fq.gz, R2.fq.gz and truth.tsv.gz, whose heading row has the columns `name`, `length` and maybe `fragment`."""
    heading, *rows = (line.split(b"\t") for line in read_text(folder / "truth.tsv.gz").splitlines())
    name, length = heading.index(b"name"), heading.index(b"length")
    lengths = {pair_name(row[name]): int(row[length]) for row in rows}
    column = heading.index(b"fragment") if b"fragment" in heading else None
    fragments = {pair_name(row[name]): row[column] for row in rows if column is not None and row[column]}
    return ReadSet(folder.name, folder / "R1.fq.gz", folder / "R2.fq.gz", lengths, fragments)


def load_genomes(paths: Sequence[Path]) -> dict[str, list[bytes]]:
    """Each FASTA file's sequences, by the file's name. With no files, a made-up genome with repeats."""
    return {path.name.split(".")[0]: read_fasta(path) for path in paths} or {"made-up genome": [random_genome(10**6)]}


def write_fasta(sequences: Sequence[bytes], path: Path) -> Path:
    path.write_bytes(b"".join(b">sequence%d\n%s\n" % entry for entry in enumerate(sequences)))
    return path


def simulate_set(
    name: str, genome: Sequence[bytes], pairs: int, library: Library, folder: Path, seed: int = 1
) -> ReadSet:
    """Replaces the last set that was simulated in the folder."""
    r1, r2 = folder / "simulated_R1.fq", folder / "simulated_R2.fq"
    truth: list[bytes] = []
    simulate(genome, pairs, library, r1, r2, seed, truth)
    fragments = dict(zip((pair for pair, _ in records(r1.read_bytes())), truth, strict=True))
    return ReadSet(name, r1, r2, {pair: len(fragment) for pair, fragment in fragments.items()}, fragments)


def simulated_sets(
    references: Sequence[Path], pairs: int, folder: Path, libraries: Mapping[str, Library] = LIBRARIES, seed: int = 1
) -> Iterator[ReadSet]:
    """Every kind of run from every genome. Each set's files last until the next is asked for."""
    for genome_name, genome in load_genomes(references).items():
        for kind, library in libraries.items():
            yield simulate_set(f"{genome_name}, {kind}", genome, pairs, library, folder, seed)


def repeat_reads(source: Path, pairs: int, target: Path) -> Path:
    """A plain file of exactly so many records: the source's, over and over."""
    text = read_text(source)
    lines = text.splitlines(keepends=True)
    copies, rest = divmod(4 * pairs, len(lines))
    with open(target, "wb") as file:
        file.writelines([text] * copies + lines[:rest])
    return target


def interleave(r1: Path, r2: Path) -> list[bytes]:
    """Each pair's eight lines."""
    first, second = (read_text(path).splitlines(keepends=True) for path in (r1, r2))
    return [b"".join(first[at : at + 4] + second[at : at + 4]) for at in range(0, len(first), 4)]


def gzipped(source: Path) -> Path:
    """One gzip member at level 1, beside the source."""
    from isal import igzip

    target = source.with_name(source.name + ".gz")
    with open(source, "rb") as plain, igzip.open(target, "wb", compresslevel=1) as packed:
        shutil.copyfileobj(plain, packed, 1 << 20)
    return target
