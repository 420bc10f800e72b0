"""Fixtures for the other mergers' methods and commands."""

import random
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support import Read, fastq, pair_from


class Awkward(NamedTuple):
    r1: Path
    r2: Path
    pairs: list


def _damage(read, rng):
    """Cut it to any length, give it any qualities, and add errors and Ns."""
    length = rng.randint(30, len(read.bases)) if rng.random() < 0.5 else len(read.bases)
    choices = rng.choice([range(42), range(25, 41), (2, 11, 25, 37)])
    qualities = rng.choices(choices, k=length)
    bases = bytearray(read.bases[:length])
    for at, quality in enumerate(qualities):
        if rng.random() < 0.004 + 10 ** (-quality / 10) / 4:
            bases[at] = rng.choice(b"ACGTN")
    return Read(read.name, bytes(bases), bytes(quality + 33 for quality in qualities))


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """Short pairs with all that makes methods differ: unequal mates, Ns, repeats, read-through and no overlap."""
    rng, pairs = random.Random(4), []
    for number in range(600):
        unit = bytes(rng.choices(b"AACGTT", k=rng.choice([1, 3, 7, 25, *[200] * 10])))
        mates = pair_from((unit * 200)[: rng.randint(15, 160)], 75, b"pair%d" % number)
        pairs.append(tuple(_damage(read, rng) for read in mates))
    folder = tmp_path_factory.mktemp("awkward")
    for mate, reads in enumerate(zip(*pairs, strict=True), 1):
        (folder / f"R{mate}.fq").write_bytes(fastq(reads))
    return Awkward(folder / "R1.fq", folder / "R2.fq", pairs)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory, since these commands name their own files."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
