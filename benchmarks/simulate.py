"""Simulates paired reads from known fragments. The true length ends each read's name, after an underscore."""

import gzip
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

TRUSEQ = (b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", b"AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGTA")
NEXTERA = (b"CTGTCTCTTATACACATCTCCGAGCCCACGAGAC", b"CTGTCTCTTATACACATCTGACGCTGCCGACGA")

_BASES = np.frombuffer(b"ACGT", np.uint8)
_COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")
_BATCH = 5000


@dataclass(frozen=True)
class Library:
    read_length: int = 150
    mean: float = 230
    deviation: float = 70
    shortest: int = 20
    adapters: tuple[bytes, bytes] = TRUSEQ
    start_quality: float = 37  # the mean quality at the first cycle
    end_quality: float = 27  # and at the last; the second mate's is 4 lower
    overstated: int = 0  # the reported qualities are this much too high
    poly_g: float = 0  # the share of reads that end in a confident run of G, as two-colour machines give
    flat: bool = False  # each read gets one quality, as in SRA Lite
    miscalls: bool = True
    primers: tuple[bytes, bytes] = (b"", b"")  # take the place of each fragment's ends


def reverse_complement(bases: bytes) -> bytes:
    return bases.translate(_COMPLEMENT)[::-1]


def read_fasta(path: Path) -> list[bytes]:
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return [b"".join(entry.split(b"\n")[1:]).upper() for entry in text.split(b">")[1:]]


def random_genome(length: int, seed: int = 1, repeats: bool = True) -> bytes:
    """Random sequence; with `repeats`, about 2% is tandem repeats and 10% is copies of one diverged element."""
    rng = np.random.default_rng(seed)
    genome = rng.choice(_BASES, length)
    if repeats and length > 2000:
        element = rng.choice(_BASES, 300)
        pieces = [(element, 0.1)] * (length // 3000)
        for _ in range(length // 4000):
            unit = rng.choice(_BASES, int(rng.choice([1, 2, 3, 4, 6, 12, 30])))
            pieces.append((np.resize(unit, int(15 + rng.exponential(60)) % 1000), 0.03))
        for piece, divergence in pieces:
            start = rng.integers(length - len(piece))
            changed = rng.random(len(piece)) < divergence
            genome[start : start + len(piece)] = np.where(changed, rng.choice(_BASES, len(piece)), piece)
    return genome.tobytes()


def tandem_genome(length: int, seed: int = 1, spacing: int = 4000) -> bytes:
    """Random sequence with a repeat in every `spacing` bases: 2 to 8 copies, 2% diverged, of a unit of 10 to 40."""
    rng = np.random.default_rng(seed)
    genome = rng.choice(_BASES, length)
    for start in range(0, length - 320, spacing):
        unit = rng.choice(_BASES, rng.integers(10, 41))
        copies = np.resize(unit, int(len(unit) * rng.uniform(2, 8)))
        genome[start : start + len(copies)] = miscall(copies, np.array(0.02), rng)
    return genome.tobytes()


def fragments_of(
    references: Sequence[bytes], count: int, library: Library, rng: np.random.Generator
) -> Iterator[bytes]:
    sizes = np.array([len(reference) for reference in references])
    while count:
        lengths = np.rint(rng.normal(library.mean, library.deviation, count)).astype(int)
        chosen = rng.choice(len(references), count, p=sizes / sizes.sum())
        for length, number, place, flip in zip(lengths, chosen, rng.random(count), rng.random(count), strict=True):
            start = int(place * (sizes[number] - length + 1))
            fragment = references[number][start : start + length]
            if library.shortest <= length <= sizes[number] and not fragment.translate(None, b"ACGT"):
                count -= 1
                yield _with_primers(reverse_complement(fragment) if flip < 0.5 else fragment, *library.primers)


def _with_primers(fragment: bytes, forward: bytes, reverse: bytes) -> bytes:
    return forward + fragment[len(forward) : len(fragment) - len(reverse)] + reverse_complement(reverse)


def miscall(bases: np.ndarray, error_rates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    wrong = rng.random(bases.shape) < error_rates
    others = _BASES[(np.searchsorted(_BASES, bases) + rng.integers(1, 4, bases.shape)) % 4]
    return np.where(wrong, others, bases)


def _as_in_sra_lite(qualities: np.ndarray) -> np.ndarray:
    """Q3 for a read with most of its bases under Q20, or 11 in a row at either end; Q30 for any other."""
    poor = qualities < 20
    is_rejected = (poor.mean(axis=1) > 0.5) | poor[:, :11].all(axis=1) | poor[:, -11:].all(axis=1)
    return np.where(is_rejected, 3, 30)[:, None]


def _sequence(templates: Sequence[bytes], mate: int, library: Library, rng: np.random.Generator) -> list[bytes]:
    """Each read's last three lines."""
    count, length = len(templates), library.read_length
    joined = b"".join(
        (template[:length] + library.adapters[mate]).ljust(length, b"A")[:length] for template in templates
    )
    bases = np.frombuffer(joined, np.uint8).reshape(count, length)
    ageing = np.linspace(0, 1, length) ** 2
    mean = library.start_quality + (library.end_quality - 4 * mate - library.start_quality) * ageing
    dips = rng.exponential(1, (count, length)) * (2 + 3 * ageing)
    qualities = np.rint(mean + 2 + 3 * ageing - dips + rng.normal(0, 2, (count, 1))).clip(2, 41).astype(np.uint8)
    bases = miscall(bases, library.miscalls * 10 ** (qualities / -10), rng)
    for read in np.flatnonzero(rng.random(count) < library.poly_g):
        bases[read, rng.integers(length // 2, length) :] = ord("G")
    if library.flat:
        qualities[:] = _as_in_sra_lite(qualities)
    qualities += 33 + library.overstated
    return [b"%s\n+\n%s\n" % (row.tobytes(), quality.tobytes()) for row, quality in zip(bases, qualities, strict=True)]


def write_reads(
    fragments: Sequence[bytes],
    library: Library,
    rng: np.random.Generator,
    first: Callable[[bytes], object],
    second: Callable[[bytes], object],
    numbered_from: int = 0,
) -> None:
    for mate, write in enumerate((first, second)):
        templates = [reverse_complement(fragment) for fragment in fragments] if mate else fragments
        reads = zip(fragments, _sequence(templates, mate, library, rng), strict=True)
        write(
            b"".join(
                b"@sim%d_%d %d:N:0:1\n%s" % (number, len(fragment), mate + 1, read)
                for number, (fragment, read) in enumerate(reads, numbered_from)
            )
        )


def simulate(
    references: Sequence[bytes],
    pairs: int,
    library: Library,
    r1: Path,
    r2: Path,
    seed: int = 1,
    truth: list[bytes] | None = None,
) -> None:
    """Write two plain FASTQ files, and add their fragments to `truth`."""
    rng = np.random.default_rng(seed)
    with open(r1, "wb") as first, open(r2, "wb") as second:
        for start in range(0, pairs, _BATCH):
            fragments = list(fragments_of(references, min(_BATCH, pairs - start), library, rng))
            if truth is not None:
                truth += fragments
            write_reads(fragments, library, rng, first.write, second.write, start)


def true_length(header: bytes) -> int:
    return int(header.split()[0].rpartition(b"_")[2])
