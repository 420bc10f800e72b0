"""Lengths that are easy to get wrong: flat qualities, failed ends, mixed kits, repeats and very short overlaps."""

import random

import pytest

from benchmarks.simulate import TRUSEQ, reverse_complement
from streammerge import Options, UsageError, merge
from streammerge.chemistry.adapters import KITS
from tests.support import error_of, interleaved, merge_reads, miscalled, pair_from, parse, random_bases, run

NAMED = {"adapter1": TRUSEQ[0].decode(), "adapter2": TRUSEQ[1].decode()}


def sequence_of(pair, **options):
    result = merge_reads(pair, **options)
    return result.merged and result.merged.sequence.encode()


@pytest.mark.parametrize("qualities", [b"$$", b"$?", b"?$", b"##", b"!!", b"$F"], ids=bytes.decode)
@pytest.mark.parametrize("length", [60, 120, 180])
@pytest.mark.parametrize("join", [None, 10])
def test_mates_of_one_low_quality_merge(qualities, length, join):
    fragment = random_bases(length)
    pair = [
        read._replace(qualities=bytes([symbol]) * 100)
        for read, symbol in zip(pair_from(fragment), qualities, strict=True)
    ]
    assert sequence_of(pair, join_unmerged=join) == fragment


def test_the_flat_quality_is_kept_outside_the_overlap():
    qualities = merge_reads(pair_from(random_bases(150), quality=b"$")).merged.qualities
    assert qualities == "$" * 50 + "=" * 50 + "$" * 50


@pytest.mark.parametrize("retry", [None, 10])
def test_a_flat_pair_that_overlaps_in_a_repeat_is_not_joined(retry):
    pair = pair_from(random_bases(50, 1) + b"CA" * 35 + random_bases(50, 2), quality=b"$")
    assert not sequence_of(pair, join_unmerged=10, trim_quality=retry)


@pytest.mark.parametrize(
    ("qualities", "pairs", "words"),
    [(b"??", 3, "the qualities are flat"), (b"$?", 3, "the qual"), (b"II", 1500, "the qual"), (b"F$", 3, "R2's qual")],
)
def test_flat_qualities_get_a_notice(qualities, pairs, words):
    pair = [
        read._replace(qualities=bytes([symbol]) * 100)
        for read, symbol in zip(pair_from(random_bases(150)), qualities, strict=True)
    ]
    (notice,) = run("-q", stdin=interleaved([pair] * pairs)).stderr.decode().splitlines()
    assert words in notice and "--max-expected-errors" in notice


def test_a_few_flawless_reads_are_not_called_flat(sample):
    flawless = [pair_from(random_bases(150))] * 20
    assert not run("-q", stdin=interleaved(flawless)).stderr
    assert not run("-q", stdin=interleaved(flawless + sample.pairs)).stderr


@pytest.mark.parametrize("mate", [0, 1])
@pytest.mark.parametrize("dark", range(2, 14))
def test_a_dark_tail_does_not_block_a_short_overlap(mate, dark):
    for seed in range(10):
        fragment = random_bases(200 - 16 - dark, seed)
        pair = [read._replace(qualities=b":" + read.qualities[1:]) for read in pair_from(fragment)]
        pair[mate] = pair[mate]._replace(bases=pair[mate].bases[:-dark] + b"G" * dark)
        assert merge_reads(pair).outcome == "merged"
        assert merge_reads(pair).length == len(fragment)


@pytest.mark.parametrize("mate", [0, 1])
@pytest.mark.parametrize("quality", [12, 17, 25, 43])
def test_errors_in_the_last_cycles_do_not_block_a_clean_overlap(mate, quality):
    for seed in range(20):
        fragment, rng = random_bases(215, seed), random.Random(seed)
        pair = list(pair_from(fragment, 150, quality=b"L"))
        pair[mate] = miscalled(pair[mate], *rng.sample(range(140, 150), 4), quality=quality)
        assert sequence_of(pair) == fragment


@pytest.mark.parametrize("first_kit", KITS, ids=lambda kit: kit.name)
@pytest.mark.parametrize("second_kit", KITS, ids=lambda kit: kit.name)
def test_each_mate_may_have_its_own_kit(first_kit, second_kit):
    adapters = first_kit.first.encode(), second_kit.second.encode()
    for length in (3, 8, 18, 26):
        fragment = random_bases(length, length)
        assert sequence_of(pair_from(fragment, adapters=adapters)) == fragment


def in_tandem_repeat(unit, copies, seed=0):
    """Each mate reads 30 bases of flank and 70 of the repeat."""
    return (
        random_bases(30, seed + 1)
        + (random_bases(unit, seed) * 20)[: round(unit * copies)]
        + random_bases(30, seed + 2)
    )


@pytest.mark.parametrize("unit", [10, 17, 25, 33, 40, 55])
def test_mates_that_end_in_different_copies_of_a_repeat_do_not_merge(unit):
    for length in range(145, 200, 7):
        pair = pair_from(in_tandem_repeat(unit, length / unit, seed=length))
        assert not sequence_of(pair)


def test_a_repeat_is_the_reason_given():
    assert merge_reads(pair_from(in_tandem_repeat(40, 4))).reason == "ambiguous"


@pytest.mark.parametrize("unit", [10, 25, 40])
def test_an_overlap_that_reaches_out_of_a_repeat_merges(unit):
    fragment = random_bases(85, 1) + (random_bases(unit) * 9)[:70] + random_bases(20, 2)
    assert sequence_of(pair_from(fragment)) == fragment


def test_a_variant_that_both_mates_read_fixes_the_copy():
    fragment = bytearray(in_tandem_repeat(30, 4))
    assert not sequence_of(pair_from(bytes(fragment)))
    for at in (85, 93):
        fragment[at : at + 1] = reverse_complement(bytes(fragment[at : at + 1]))
    assert sequence_of(pair_from(bytes(fragment))) == fragment


REPEAT = random_bases(60, seed=8)
REPEAT_AT_BOTH_ENDS = REPEAT + random_bases(400, seed=9) + REPEAT


@pytest.mark.parametrize("named", [NAMED, {"adapter1": NAMED["adapter1"]}, {"adapter2": NAMED["adapter2"]}])
def test_an_overhang_that_is_not_the_named_adapter_leaves_the_pair_whole(named):
    pair = pair_from(REPEAT_AT_BOTH_ENDS, 150)
    assert merge_reads(pair, **named).reason == "adapter_mismatch"
    flags = [word for name, adapter in named.items() for word in (f"--{name}", adapter)]
    assert parse(run("trim", *flags, stdin=interleaved([pair])).stdout) == list(pair)


def test_the_named_adapters_let_the_true_overlap_win():
    fragment = REPEAT + random_bases(130, seed=9) + REPEAT
    assert not sequence_of(pair_from(fragment, 150))
    assert sequence_of(pair_from(fragment, 150), **NAMED) == fragment


@pytest.mark.parametrize(
    "adapters",
    [
        (TRUSEQ[0], random_bases(60, 1)),
        (random_bases(60, 1), TRUSEQ[1]),
        (random_bases(8, 1) + TRUSEQ[0], random_bases(8, 2) + TRUSEQ[1]),
        *(tuple(adapter[:at] + adapter[at + 1 :] for adapter in TRUSEQ) for at in (4, 10)),
    ],
    ids=["R1 alone", "R2 alone", "after UMIs", "an early deletion", "a late deletion"],
)
def test_part_of_the_named_adapter_in_either_mate_is_enough(adapters):
    fragment = random_bases(50)
    assert sequence_of(pair_from(fragment, adapters=adapters), **NAMED) == fragment


def test_a_short_overlap_that_is_a_third_mismatches_does_not_merge():
    fragment = random_bases(167)
    first, second = pair_from(fragment)
    poor = [cycle for cycle in range(67, 100) if cycle % 4]
    qualities = bytes(36 if cycle in poor else 70 for cycle in range(100))
    assert sequence_of((first._replace(qualities=qualities), second)) == fragment
    assert not sequence_of((miscalled(first, *poor[:14])._replace(qualities=qualities), second))


@pytest.mark.parametrize("expected", [195, "195", "190-195"])
def test_an_expected_length_merges_on_five_bases(expected):
    for seed in range(20):
        fragment = random_bases(195, seed)
        assert not sequence_of(pair_from(fragment))
        assert sequence_of(pair_from(fragment), expect_length=expected) == fragment


def test_a_range_that_is_mostly_out_of_reach_does_not_vouch_for_five_bases():
    assert not sequence_of(pair_from(random_bases(195)), expect_length="195-260")


def test_an_expected_length_shuts_no_other_out(sample):
    plain, expecting = (merge(sample.r1, sample.r2, expect_length=length).lengths for length in (None, 295))
    assert expecting.pop(295) > plain.pop(295, 0)
    assert sum(expecting.values()) >= sum(plain.values()) - 2


@pytest.mark.parametrize("text", ["0", "-5", "9-3", "25O", "1-2-3", "250.5", ""])
def test_a_bad_expected_length(text):
    assert "250-256" in error_of(f"--expect-length={text}", status=2)


def test_only_bayes_can_expect_a_length():
    with pytest.raises(UsageError, match="--method bayes"):
        Options(method="flash", expect_length=250)


@pytest.mark.parametrize("mate", [0, 1])
def test_an_end_that_fails_at_middling_quality_does_not_block_the_overlap(mate):
    merged = 0
    for seed in range(200):
        pair, rng = list(pair_from(random_bases(230, seed), 150)), random.Random(seed)
        read = miscalled(pair[mate], *(cycle for cycle in range(142, 150) if rng.random() < 0.7))
        pair[mate] = read._replace(qualities=read.qualities[:142] + b"5" * 8)
        merged += len(sequence_of(pair) or b"") == 230
    assert merged >= 192


@pytest.mark.parametrize("umis", [(7, 7), (3, 12)])
def test_adapters_that_are_late_in_both_mates_vouch_for_the_length(umis):
    for seed in range(20):
        fragment = bytes(random.Random(seed).choices(b"AAAATTTTCG", k=24))
        adapters = [random_bases(umi, seed) + adapter for umi, adapter in zip(umis, TRUSEQ, strict=True)]
        first, second = pair_from(fragment, adapters=adapters)
        assert merge_reads((miscalled(first, 10), second)).outcome == "merged"


def test_late_adapters_do_not_vouch_for_a_chance_match_in_a_dimer():
    assert not sequence_of(pair_from(b"GATC", adapters=[b"TTCAGCATC" + adapter for adapter in TRUSEQ]))


@pytest.mark.parametrize("cycles", [6, 12, 20])
def test_a_long_overlap_that_differs_at_both_ends_is_mismatched(cycles):
    for seed in range(20):
        wrong = random.Random(seed).sample(range(150 - cycles, 150), cycles * 3 // 4)
        result = merge_reads([miscalled(read, *wrong) for read in pair_from(random_bases(200, seed), 150)])
        assert (result.reason, result.length) == ("mismatched", 200)


@pytest.mark.parametrize("options", [{}, {"min_overlap": 20}, {"confidence": 0.9999}], ids=str)
@pytest.mark.parametrize("overlap", range(13))
def test_a_pair_that_overlaps_by_a_few_bases_is_merged_or_joined(overlap, options):
    for seed in range(20):
        result = merge_reads(pair_from(random_bases(200 - overlap, seed)), join_unmerged=10, **options)
        assert result.outcome == "merged"


@pytest.mark.timeout(20)
def test_a_very_long_homopolymer_is_ambiguous():
    for _ in range(8):  # weighing every length took seconds each time
        assert merge_reads(pair_from(b"A" * 60_000, 60_000)).reason == "ambiguous"
