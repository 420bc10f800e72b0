"""Amplicons with the 16S V3-V4 primers."""

from benchmarks.simulate import reverse_complement
from tests.support import pair_from, random_bases

PRIMERS = {"primer1": "CCTACGGGNGGCWGCAG", "primer2": "GACTACHVGGGTATCTAATCC"}
FLAGS = ["--primer1", PRIMERS["primer1"], "--primer2", PRIMERS["primer2"]]
FORWARD, REVERSE = b"CCTACGGGAGGCTGCAG", b"GACTACCAGGGTATCTAATCC"
INSERT = random_bases(200, 7)


def amplicon(insert=INSERT, forward=FORWARD, reverse=REVERSE, spacers=(0, 0)):
    first, second = (random_bases(length, seed) for seed, length in enumerate(spacers, 20))
    return first + forward + insert + reverse_complement(second + reverse)


def amplicon_pair(*arguments, length=150, turned=False, name=b"read", **more):
    return pair_from(amplicon(*arguments, **more), length, name)[:: -1 if turned else 1]
