"""Qualities that are flags and not error rates: Q2 tails, and the flat qualities of SRA Lite."""

import dataclasses
import random

import pytest

from benchmarks.simulate import Library, random_genome, simulate, true_length
from streammerge import iter_merge
from tests.support import merge_reads, miscalled, pair_from, random_bases


def with_q2_tail(read, cycles, symbol=b"#"):
    return read._replace(qualities=read.qualities[:-cycles] + symbol * cycles)


@pytest.mark.parametrize("join", [None, 10])
@pytest.mark.parametrize("tails", [(60, 2), (2, 60), (45, 45)])
def test_an_overlap_under_q2_tails_merges(tails, join):
    for seed in range(20):
        fragment, rng = random_bases(160, seed), random.Random(seed)
        pair = [
            with_q2_tail(miscalled(read, *rng.sample(range(100 - tail, 100), tail // 20)), tail)
            for read, tail in zip(pair_from(fragment), tails, strict=True)
        ]
        result = merge_reads(pair, join_unmerged=join)
        assert (result.reason, result.length) == ("overlapped", 160)


def test_a_phred_64_tail_is_a_flag_too():
    pair = [with_q2_tail(read, 50, b"B") for read in pair_from(random_bases(160), quality=b"f")]
    assert merge_reads(pair, phred=64).length == 160


@pytest.mark.parametrize("method", ["flash", "ngmerge"])
def test_an_overlap_under_a_q2_tail_is_not_joined_by_any_method(method):
    first, second = pair_from(random_bases(160))
    pair = with_q2_tail(miscalled(first, *range(61, 100, 3)), 60), second
    assert merge_reads(pair, method=method, join_unmerged=10).reason != "joined"


def test_a_q2_tail_is_written_as_given_outside_the_overlap():
    first, second = pair_from(random_bases(160))
    assert merge_reads((with_q2_tail(first, 70), second)).merged.qualities == "F" * 30 + "#" * 30 + "J" * 40 + "F" * 60


@pytest.mark.parametrize(("other_quality", "flagged_wins"), [(6, True), (30, False)])
def test_a_flagged_base_beats_only_a_poor_one(other_quality, flagged_wins):
    fragment = random_bases(160)
    first, second = pair_from(fragment)
    pair = with_q2_tail(first, 50), miscalled(second, 80, quality=other_quality)
    assert (merge_reads(pair).merged.sequence.encode() == fragment) == flagged_wins


def test_a_lone_q2_is_a_real_quality():
    fragment = random_bases(160)
    first, second = pair_from(fragment)
    second = second._replace(qualities=second.qualities[:70] + b"'" + second.qualities[71:])
    assert merge_reads((miscalled(first, 89, quality=2), second)).merged.sequence.encode() == fragment


def test_flat_reads_with_poor_ends_merge_nearly_as_often_as_with_their_qualities(tmp_path):
    library = Library(read_length=250, mean=440, deviation=10, start_quality=35, end_quality=12)
    files, correct = (tmp_path / "R1.fq", tmp_path / "R2.fq"), []
    for flat in (False, True):
        simulate([random_genome(50_000, repeats=False)], 1000, dataclasses.replace(library, flat=flat), *files)
        reads = [result.merged for result in iter_merge(*files) if result.merged]
        assert all(len(read.sequence) == true_length(read.name.encode()) for read in reads)
        correct.append(len(reads))
    assert correct[1] >= 0.95 * correct[0] > 900
