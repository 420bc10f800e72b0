"""Cutting the input into reads of any size never changes the output."""

import itertools
import random

import pytest

from tests.stream.support import COMPRESSORS, Trickle, pieces_of
from tests.support import fastq

LARGEST_READS = (1, 3, 40, 700, 20_000)


def untidy(reads, rng, marker=b"@"):
    """Each record in a layout of its own."""
    records = []
    for name, bases, qualities in reads:
        length, width = rng.choice([0, 1, 150, 150, 150, 150]), rng.choice([7, 60, 200, 200])
        lines = [marker + name, *pieces_of(bases[:length], width)]
        if marker == b"@":
            qualities = rng.choice([b"@", b"+", b"F"]) + qualities
            lines += [b"+" + rng.choice([b"", b"", name]), *pieces_of(qualities[:length], width)]
        ending = rng.choice([b"\n", b"\n", b"\r\n"])
        records.append(ending.join(lines) + ending * rng.choice([1, 1, 3]))
    return rng.choice([b"", b"\xef\xbb\xbf"]) + b"".join(records).rstrip()


def cut(data, rng, largest):
    return Trickle(data, (rng.randint(1, largest) for _ in itertools.count()))


@pytest.mark.parametrize("form", COMPRESSORS)
def test_any_compression(merge, sample, form):
    rng, sides = random.Random(form), list(zip(*sample.pairs[:20], strict=True))
    whole = merge(*map(fastq, sides))
    assert whole.merged
    for largest in LARGEST_READS:
        assert merge(*(cut(COMPRESSORS[form](fastq(reads)), rng, largest) for reads in sides)) == whole


@pytest.mark.parametrize("form", ["bgzf", "gzip named", "bzip2", "xz", "pzstd"])
def test_a_cut_anywhere_in_the_header_of_a_member(merge, sample, form):
    texts = [fastq(pair) for pair in sample.pairs[:2]]
    first, second = map(COMPRESSORS[form], texts)
    whole = merge(b"".join(texts))
    for at in range(len(first) - 9, len(first) + 40):
        assert merge(Trickle(first + second, itertools.chain([at], itertools.repeat(1 << 20)))) == whole


@pytest.mark.parametrize("seed", range(12))
def test_any_layout(merge, sample, seed):
    rng, marker = random.Random(seed), b">" if seed % 3 == 0 else b"@"
    pairs = rng.sample(sample.pairs, 15)
    sides = zip(*pairs, strict=True) if seed % 2 else [[read for pair in pairs for read in pair]]
    texts = [untidy(reads, rng, marker) for reads in sides]
    whole = merge(*texts)
    assert whole.merged.count(b"\n") // 4 + whole.unmerged.count(b"\n") // 8 == len(pairs)
    for largest in LARGEST_READS:
        assert merge(*(cut(text, rng, largest) for text in texts)) == whole


@pytest.mark.parametrize("seed", range(40))
def test_damage_gives_the_same_error(merge, sample, seed):
    rng = random.Random(seed)
    text = bytearray(untidy([read for pair in sample.pairs[:4] for read in pair], rng))
    at = rng.choice([at for at, symbol in enumerate(text) if symbol == ord("\n")]) + rng.randint(-1, 1)
    text[at : at + rng.randint(0, 2)] = rng.choice([b"", b"\n", b"@", b"+", b" ", b"\r"])

    def outcome_of(file):
        outcome = merge.attempt(file)
        return outcome.merged, outcome.unmerged, outcome.error and outcome.error.split(",")[1].split(":")[0]

    assert outcome_of(cut(bytes(text), rng, 2)) == outcome_of(cut(bytes(text), rng, 300)) == outcome_of(bytes(text))
