"""When names differ, the error gives the cause that the reads show, and following its advice helps."""

import os

import pytest

from tests.stream.support import numbered_pairs
from tests.support import Read, error_of, fastq, interleaved, pair_from, parse, random_bases

AMPLICON = [pair_from(random_bases(150))] * 20
SHOTGUN = numbered_pairs(20)


def renamed(pairs, *patterns):
    return [
        fastq(pair[side]._replace(name=pattern % number) for number, pair in enumerate(pairs, 1))
        for side, pattern in enumerate(patterns)
    ]


def unsplit(pairs):
    return fastq(
        Read(b"SRR9.%d %d length=200" % (spot, spot), first.bases + second.bases, first.qualities + second.qualities)
        for spot, (first, second) in enumerate(pairs, 1)
    )


@pytest.mark.parametrize("pairs", [AMPLICON, SHOTGUN])
def test_mates_with_other_names_are_offered_no_name_check(merge, pairs):
    files = renamed(pairs, b"forward%d", b"reverse%d")
    message = merge.error(*files)
    assert "--no-name-check" in message and ("of one sample" in message) == (pairs is AMPLICON)
    assert len(parse(merge(*files, name_check=False).merged)) == len(pairs)


def test_files_of_two_samples_are_not(merge):
    shotgun = [(first, other[1]) for (first, _), other in zip(SHOTGUN, reversed(SHOTGUN), strict=True)]
    for files in (renamed(shotgun, b"a%d", b"b%d"), renamed(AMPLICON, b"SRR1.%d", b"SRR2.%d")):
        message = merge.error(*files)
        assert "R1 and R2 of one sample" in message and "--no-name-check" not in message


def test_r1_alone_is_not(merge):
    message = merge.error(renamed(AMPLICON, b"read%d")[0])
    assert "Give both R1 and R2" in message and "--no-name-check" not in message
    assert len(parse(merge(*renamed(AMPLICON, b"read%d", b"read%d")).merged)) == len(AMPLICON)


@pytest.mark.parametrize("pairs", [AMPLICON, SHOTGUN, numbered_pairs(20, fragment=400)])
def test_an_unsplit_dump_is_named(merge, pairs):
    message = merge.error(unsplit(pairs))
    assert "--split-files" in message and "--no-name-check" not in message and "--orphans" not in message
    split = merge(*renamed(pairs, b"SRR9.%d", b"SRR9.%d"))
    assert len(parse(split.merged)) == len(parse(merge(interleaved(pairs)).merged))


def test_orphans_does_not_hide_an_unsplit_dump():
    assert "--split-files" in error_of("--orphans", os.devnull, stdin=unsplit(SHOTGUN))
