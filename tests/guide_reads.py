"""The simulated runs that docs/guide.md is about."""

import gzip

import numpy as np

from benchmarks.simulate import NEXTERA, Library, fragments_of, random_genome, reverse_complement, write_reads
from tests.support import random_bases

GENOME = random_genome(30_000, repeats=False)
VARIANTS = [random_bases(length, seed) for seed, length in enumerate((427, 427, 402))]
SAMPLES = {"blank": 12, "soil-1": 900, "soil-2": 1100, "water-1": 1000}
LOCI = {"cytb": 180, "MC1R": 220, "SRY": 330}
_GENE = random_bases(108, 7)
MUTANTS = [_GENE[:at] + b"GCG" + _GENE[at + 3 :] for at in range(0, 60, 3)]
_AMPLICONS = Library(read_length=300, adapters=NEXTERA)


def _write(fragments, library, prefix, rng):
    prefix.parent.mkdir(exist_ok=True)
    with gzip.open(f"{prefix}_R1.fq.gz", "wb", 1) as first, gzip.open(f"{prefix}_R2.fq.gz", "wb", 1) as second:
        write_reads(fragments, library, rng, first.write, second.write)


def _amplicon(insert):
    return b"CCTACGGGAGGCTGCAG" + insert + reverse_complement(b"GACTACCAGGGTATCTAATCC")


def _alleles(count, rng):
    target, changes = random_bases(220, 5), rng.choice([0] * 9 + [1, 1, -1, -2, -3, -7, -7, -12, -18], count)
    return [target[:110] + b"T" * change + target[110 - min(change, 0) :] for change in changes]


def _write_panel(folder, rng):
    """Three loci, of which the last is longer than the two reads."""
    rows = [(name, random_bases(20, 2 * n), random_bases(20, 2 * n + 1)) for n, name in enumerate(LOCI, 50)]
    lines = (b",".join([name.encode(), first, second]) + b"\n" for name, first, second in rows)
    (folder / "panel.csv").write_bytes(b"locus,primer1,primer2\n" + b"".join(lines))
    amplicons = [first + random_bases(LOCI[name], 9) + reverse_complement(second) for name, first, second in rows]
    for name in ("fox-1", "fox-2"):
        _write(
            [amplicons[locus] for locus in rng.choice(3, 600, p=[0.5, 0.4, 0.1])],
            Library(),
            folder / "foxes" / name,
            rng,
        )


def _mutants(count, rng):
    return [MUTANTS[number] for number in rng.choice(len(MUTANTS), count)]


def _in_vector(gene):
    return b"GCTAGCGGATCCACCATG" + gene + reverse_complement(b"CTCGAGTGCGGCCGCTTA")


def write_all(folder):
    rng = np.random.default_rng(1)
    for name, count in SAMPLES.items():
        inserts = [VARIANTS[number] for number in rng.choice(3, count, p=[0.5, 0.3, 0.2])]
        _write(list(map(_amplicon, inserts)), _AMPLICONS, folder / "fastq" / name, rng)
    (folder / "run").symlink_to("fastq")
    (folder / "run/Logs").mkdir()
    (folder / "run/Logs/FastqComplete.txt").touch()
    shotgun, ancient = Library(mean=290, deviation=55), Library(read_length=75, mean=50, deviation=16, shortest=15)
    _write(list(fragments_of([GENOME], 3000, shotgun, rng)), shotgun, folder / "shotgun", rng)
    _write(list(fragments_of([GENOME], 2000, ancient, rng)), ancient, folder / "ancient", rng)
    _write(_alleles(2000, rng), Library(), folder / "edited", rng)
    _write([_amplicon(VARIANTS[number % 3]) for number in range(2000)], Library(), folder / "long", rng)
    _write_panel(folder, rng)
    _write(list(map(_in_vector, _mutants(3000, rng))), Library(), folder / "scan", rng)
    (folder / "reference.fa").write_bytes(b">genome\n%s\n" % GENOME)
