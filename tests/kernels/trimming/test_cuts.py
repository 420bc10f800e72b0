"""--clip, --trim-ends and --keep-overhangs."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.simulate import reverse_complement
from streammerge import Options, UsageError
from tests.support import Read, interleaved, merge_reads, pair_from, parse, random_bases, run

FRAGMENT = random_bases(400, 11)


def merged(pair, **options):
    result = merge_reads(pair, **options)
    return result.merged.sequence.encode() if result.merged else result.reason


def trimmed(pairs, *flags):
    return [read.bases for read in parse(run("trim", *flags, stdin=interleaved(pairs)).stdout)]


def with_qualities(read, start=b"", end=b""):
    return read._replace(qualities=start + read.qualities[len(start) : len(read.qualities) - len(end)] + end)


def clipped_upstream(read, count):
    return Read(read.name, read.bases[count:], read.qualities[count:])


@settings(max_examples=60)
@given(st.sampled_from([0, 3, 70]), st.sampled_from([0, 8]), st.integers(30, 180))
def test_clip_takes_each_start_off_the_merged_read(first, second, length):
    left = FRAGMENT[first : length - second]
    assert merged(pair_from(FRAGMENT[:length]), clip=(first, second)) == (left or "nothing_left")


def test_one_number_clips_both_mates():
    assert merged(pair_from(FRAGMENT[:150]), clip=4) == FRAGMENT[4:146]
    assert Options(clip="4,4") == Options(clip=(4, 4)) == Options(clip=4)


@pytest.mark.parametrize("clip", ["", "1,2,3", "-1", "a", 1001, 1.5, True, "1,"])
def test_a_bad_clip(clip):
    with pytest.raises(UsageError, match="--clip must be"):
        Options(clip=clip)


def test_clip_takes_the_copies_from_mates_too():
    pairs = [pair_from(FRAGMENT[:length]) for length in (60, 103, 400)]
    short, long = FRAGMENT[8:58], FRAGMENT[8:101]
    expected = [short, reverse_complement(short), long[:92], reverse_complement(long)]
    assert trimmed(pairs, "--clip", "8,2") == [*expected, pairs[2][0].bases[8:], pairs[2][1].bases[2:]]


def test_unmerged_pairs_are_clipped_and_their_ends_trimmed():
    first, second = pair_from(FRAGMENT)
    mates = merge_reads((with_qualities(first, end=b"#F##"), second), clip="5,500", trim_ends=10).mates
    assert [mate.sequence.encode() for mate in mates] == [FRAGMENT[5:98], b""]


def test_trim_ends_stops_at_the_first_good_base():
    first, second = pair_from(FRAGMENT[:149] + b"N")
    pair = with_qualities(first, b"#45#"), with_qualities(second, b"F4")  # 4 is Q19, and 5 is Q20
    assert merged(pair, trim_ends=20) == FRAGMENT[2:148]
    assert merged(pair, trim_ends=0) == FRAGMENT[:149]
    assert merged(pair, trim_ends=20, min_length=147) == "too_short"
    assert merged(pair, trim_ends=60) == "nothing_left"
    assert trimmed([pair], "--trim-ends", 20) == [first.bases[2:], second.bases[2:]]


def test_one_mate_alone_is_no_join():
    first, second = pair_from(FRAGMENT)
    assert merged((first, with_qualities(second, b"#5" * 50)), join_unmerged=5, trim_ends=25) == "nothing_left"
    assert len(merged((first, second), join_unmerged=5, clip=99)) == 7


def test_trim_ends_goes_by_the_consensus():
    first, second = pair_from(FRAGMENT[:80])
    assert merged((with_qualities(first, b"###"), second), trim_ends=20) == FRAGMENT[:80]


@settings(max_examples=80)
@given(st.sampled_from([0, 1, 20]), st.sampled_from([0, 7, 25]), st.sampled_from([70, 90, 100, 110, 130]))
def test_keep_overhangs_gives_all_that_either_mate_read_and_no_adapter(first, second, length):
    mates = pair_from(FRAGMENT[:length])
    pair = clipped_upstream(mates[0], first), clipped_upstream(mates[1], second)
    start, end = min(first, max(length - 100, 0)), max(length - second, min(length, 100))
    assert merged(pair, keep_overhangs=True) == FRAGMENT[start:end]
    assert merged(pair) == FRAGMENT[first : length - second]


def test_keep_overhangs_with_named_adapters_and_in_trim():
    first, second = pair_from(FRAGMENT[:100])
    pair = clipped_upstream(first, 30), second
    adapters = {"adapter1": "AGATCGGAAGAGCACACGTC", "adapter2": "AGATCGGAAGAGCGTCGTGT"}
    assert merged(pair, keep_overhangs=True, **adapters) == FRAGMENT[:100]
    assert trimmed([pair], "--keep-overhangs") == [read.bases for read in pair]


def test_the_notice_about_overhangs_names_the_option_that_mends_them():
    fragments = [random_bases(100, seed) for seed in range(30)]
    reads = interleaved((clipped_upstream(first, 20), second) for first, second in map(pair_from, fragments))
    assert b"--keep-overhangs" in run("-q", stdin=reads).stderr
    kept = run("-q", "--keep-overhangs", stdin=reads)
    assert [read.bases for read in parse(kept.stdout)] == fragments and not kept.stderr


def test_a_method_that_moves_the_starts_is_refused():
    with pytest.raises(UsageError, match="starts themselves"):
        Options(clip=3, method="bbmerge", parameters={"trim_first": "both"})


def test_keep_starts_leaves_a_merged_read_whole_and_cuts_only_the_ends_of_mates():
    short, long = ([with_qualities(read, b"+++", b"++") for read in pair_from(FRAGMENT[:size])] for size in (150, 300))
    assert merged(short, trim_ends=20) == FRAGMENT[3:147]
    assert merged(short, trim_ends=20, keep_starts=True) == FRAGMENT[:150]
    assert trimmed([long], "--trim-ends", 20, "--keep-starts") == [read.bases[:98] for read in long]
    with pytest.raises(UsageError, match="add --trim-ends"):
        Options(keep_starts=True)


@pytest.mark.parametrize("length", [60, 100, 110])
def test_reports_count_overlaps_that_are_longer_than_what_is_left(length, tmp_path):
    reports = "--html", tmp_path / "r.html", "--json", tmp_path / "r.json"
    done = run("--clip", 15, *reports, stdin=interleaved([pair_from(FRAGMENT[:length])] * 3))
    assert [read.bases for read in parse(done.stdout)] == [FRAGMENT[15 : length - 15]] * 3
    assert json.loads((tmp_path / "r.json").read_text())["overlaps"] == {str(min(length, 200 - length)): 3}
