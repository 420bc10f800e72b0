"""The simulated runs that docs/guide.md is about."""

import gzip

import numpy as np

from benchmarks.simulate import NEXTERA, Library, fragments_of, random_genome, reverse_complement, write_reads
from tests.support import random_bases

GENOME = random_genome(30_000, repeats=False)
VARIANTS = [random_bases(length, seed) for seed, length in enumerate((427, 427, 402))]
SAMPLES = {"blank": 12, "soil-1": 900, "soil-2": 1100, "water-1": 1000}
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
    (folder / "reference.fa").write_bytes(b">genome\n%s\n" % GENOME)
