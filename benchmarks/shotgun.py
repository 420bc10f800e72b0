"""Simulated shotgun libraries in which most pairs do not overlap, and the grading of what is merged from them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import peers
from benchmarks.simulate import Library, fragments_of, true_length, write_reads

LIBRARY = Library(read_length=150, mean=310, deviation=55)
DEPTH = 40
_BATCH = 5000


class Genome(NamedTuple):
    sequences: Sequence[bytes]
    depth: float = DEPTH

    @property
    def pairs(self) -> int:
        return round(sum(map(len, self.sequences)) * self.depth / (2 * LIBRARY.read_length))


class Shotgun(NamedTuple):
    r1: Path
    r2: Path
    fragments: Path  # one line for each pair


class Accuracy(NamedTuple):
    """A merge is correct when it has the fragment's length. Bases are those of correct merges that no mate read."""

    pairs: int
    correct: int
    wrong: int
    bridged_bases: int
    bridged_errors: int
    claimed_errors: float  # by their qualities


def sequence(genomes: Sequence[Genome], prefix: Path, seed: int = 1, library: Library = LIBRARY) -> Shotgun:
    reads = Shotgun(*(Path(f"{prefix}{suffix}") for suffix in ("_R1.fq", "_R2.fq", ".fragments")))
    rng, written = np.random.default_rng(seed), 0
    with open(reads.r1, "wb") as first, open(reads.r2, "wb") as second, open(reads.fragments, "wb") as truth:
        for genome in genomes:
            for start in range(0, genome.pairs, _BATCH):
                fragments = list(fragments_of(genome.sequences, min(_BATCH, genome.pairs - start), library, rng))
                write_reads(fragments, library, rng, first.write, second.write, written)
                truth.write(b"\n".join(fragments) + b"\n")
                written += len(fragments)
    return reads


def bbmerge_rem(reads: Shotgun, threads: int) -> list[str]:
    return [*peers.bbmerge(reads.r1, reads.r2, threads), "rem", "k=62", "extend2=50", "ecct", "-Xmx6g"]


def _records(path: Path) -> Iterator[tuple[bytes, ...]]:
    with open(path, "rb") as lines:
        yield from zip(*[map(bytes.rstrip, lines)] * 4, strict=True)


def grade(reads: Shotgun, merged: Path) -> Accuracy:
    fragments = reads.fragments.read_bytes().split()
    gap = slice(LIBRARY.read_length, -LIBRARY.read_length)
    correct = wrong = 0
    bases, truth, qualities = bytearray(), bytearray(), bytearray()
    for header, merged_bases, _, merged_qualities in _records(merged):
        if len(merged_bases) != true_length(header):
            wrong += 1
            continue
        correct += 1
        bases += merged_bases[gap]
        qualities += merged_qualities[gap]
        truth += fragments[int(header.removeprefix(b"@sim").partition(b"_")[0])][gap]
    errors = np.count_nonzero(np.frombuffer(bases, np.uint8) != np.frombuffer(truth, np.uint8))
    claimed = sum(qualities.count(symbol) * 10 ** ((33 - symbol) / 10) for symbol in set(qualities))
    return Accuracy(len(fragments), correct, wrong, len(bases), int(errors), claimed)
