"""The filters for exact sequences judge the read as it is written."""

import io
import random

import pytest

from streammerge import Options, iter_merge
from tests.support import interleaved, pair_from, random_bases

SWAP = bytes.maketrans(b"ACGT", b"CATG")


def results(pairs, **options):
    return list(iter_merge(io.BytesIO(interleaved(pairs)), options=Options(**options)))


def with_errors(read, cycles):
    bases = bytearray(read.bases)
    for cycle in cycles:
        bases[cycle] = SWAP[bases[cycle]]
    return read._replace(bases=bytes(bases))


@pytest.mark.parametrize(("length", "clip"), [(130, None), (100, (10, 20)), (80, (10, 0)), (130, (40, 35))])
def test_mismatches_count_only_where_both_mates_cover_what_is_written(length, clip):
    chance, pairs, expected = random.Random(length), [], []
    start, end = (clip[0], length - clip[1]) if clip else (0, length)
    for seed in range(100):
        (r1, r2), cycles = pair_from(random_bases(length, seed), 100), chance.sample(range(min(length, 100)), 3)
        pairs.append((with_errors(r1, cycles), r2))
        expected.append(sum(max(start, length - 100) <= cycle < end for cycle in cycles))
    assert len(set(expected)) > 2
    for most in (0, 2):
        reasons = [each.reason for each in results(pairs, clip=clip, max_mismatches=most)]
        assert reasons == ["too_many_mismatches" if count > most else "overlapped" for count in expected]


def test_the_least_quality_is_of_the_bases_that_are_written():
    def with_poor_cycle(length, cycle):
        r1, r2 = pair_from(random_bases(length, 1), 100)
        return r1._replace(qualities=r1.qualities[:cycle] + b"+" + r1.qualities[cycle + 1 :]), r2

    # Alone, in what is clipped, confirmed by the mate, and in a pair that is joined.
    pairs = [with_poor_cycle(150, 20), with_poor_cycle(150, 2), with_poor_cycle(150, 80), with_poor_cycle(400, 2)]
    options = {"clip": 5, "join_unmerged": 10}
    reasons = [each.reason for each in results(pairs, min_quality=11, **options)]
    assert reasons == ["low_quality", "overlapped", "overlapped", "joined"]
    assert results(pairs, min_quality=10, **options)[0].reason == "overlapped"


def test_a_rate_of_errors_treats_long_and_short_reads_alike():
    pairs = [pair_from(random_bases(2 * cycles - 30, cycles), cycles) for cycles in (100, 300)]
    pairs = [tuple(read._replace(qualities=b"8" * len(read.bases)) for read in pair) for pair in pairs]  # Q23: 0.005
    assert [each.reason for each in results(pairs, max_expected_errors=1)] == ["overlapped", "too_many_errors"]
    assert [each.reason for each in results(pairs, max_expected_error_rate=0.006)] == ["overlapped"] * 2
    assert [each.reason for each in results(pairs, max_expected_error_rate=0.003)] == ["high_error_rate"] * 2
