"""Adapters and poly-G tails where no overlap shows the fragment's end."""

import json

import pytest

from benchmarks.simulate import NEXTERA, TRUSEQ, reverse_complement
from tests.support import SHARED, Read, interleaved, merge_reads, miscalled, needs_shared, pair_from, parse, run
from tests.support import random_bases as bases

DARK = Read(b"read", b"G" * 150, b"F" * 150)


def trimmed_lengths(pairs, *flags):
    lengths = [len(read.bases) for read in parse(run("trim", *flags, stdin=interleaved(pairs)).stdout)]
    return list(zip(lengths[::2], lengths[1::2], strict=True))


def unmerged(pair, **options):
    result = merge_reads(pair, trim_unmerged=True, **options)
    return result.reason, *(len(mate.sequence) for mate in result.mates)


def fragment(length, seed=0):
    """It ends in a base that no dark tail could claim."""
    return b"A" + bases(length - 2, seed) + b"T"


def dimer(missing, adapters=TRUSEQ):
    return tuple(Read(b"read", (adapter[missing:] + b"A" * 9).ljust(150, b"G"), b"F" * 150) for adapter in adapters)


@pytest.mark.parametrize("adapters", [TRUSEQ, NEXTERA])
def test_an_adapter_is_cut_from_one_mate_when_the_other_is_dark(adapters):
    lengths = [2, 30, 49, 50, 51, 80, 101, 102, 103, 135, 143]
    pairs = [pair_from(fragment(length, length), 150, adapters=adapters) for length in lengths]
    with_dark_mates = [pair for first, second in pairs for pair in ((first, DARK), (DARK, second))]
    assert trimmed_lengths(with_dark_mates) == [(length, length) for length in lengths for _ in range(2)]


def test_errors_lower_case_and_fasta_do_not_hide_an_adapter():
    first = miscalled(pair_from(fragment(80), 150)[0], 80, 88)
    assert trimmed_lengths([(first._replace(bases=first.bases.lower()), DARK)]) == [(80, 80)]
    fasta = b"".join(b">read\n%s\n" % read.bases for read in (first, DARK))
    assert [len(read.bases) for read in parse(run("trim", stdin=fasta).stdout)] == [80, 80]


def test_a_named_adapter_is_sought():
    adapter = bases(30, 9)
    pair = pair_from(fragment(80), 150, adapters=(adapter, adapter))[0], DARK
    assert trimmed_lengths([pair]) == [(150, 150)]
    assert trimmed_lengths([pair], "--adapter1", adapter.decode()) == [(80, 80)]


def test_dimers_that_lack_a_base_or_two_are_emptied_and_counted(tmp_path):
    pairs = [dimer(missing, adapters) for missing in (1, 2) for adapters in (TRUSEQ, NEXTERA)]
    assert trimmed_lengths(pairs, "--json", tmp_path / "r.json") == [(0, 0)] * 4
    assert json.loads((tmp_path / "r.json").read_text())["reasons"]["adapter_dimer"] == 4
    assert trimmed_lengths(pairs, "--min-length", 1) == []
    assert unmerged(pairs[0]) == unmerged(pairs[0], join_unmerged=10) == ("adapter_dimer", 0, 0)
    assert merge_reads(pairs[0], trim_unmerged=True, min_length=1).reason == "too_short"


def test_a_chance_match_at_the_end_of_sound_mates_is_not_cut():
    first, second = pair_from(bases(500), 150)
    assert trimmed_lengths([(first._replace(bases=first.bases[:142] + TRUSEQ[0][:8]), second)]) == [(150, 150)]


def test_random_reads_lose_under_one_base_in_100_000():
    pairs = [pair_from(bases(400, seed), 150) for seed in range(10_000)]
    assert sum(300 - first - second for first, second in trimmed_lengths(pairs)) <= 30


def test_each_mate_of_an_indel_is_cut_at_its_own_adapter():
    whole = fragment(100)
    assert unmerged((pair_from(whole, 110)[0], pair_from(whole[:50] + whole[52:], 110)[1])) == ("indel", 100, 98)


@pytest.mark.parametrize(("tail", "kept"), [(b"G" * 9, 150), (b"G" * 10, 140), (b"G" * 20 + b"A" + b"G" * 9, 120)])
def test_poly_g_tails(tail, kept):
    first, second = pair_from(bases(500), 150)
    pair = first, second._replace(bases=second.bases[: 148 - len(tail)] + b"TT" + tail)
    assert unmerged(pair) == ("no_overlap", 150, kept)
    assert trimmed_lengths([pair]) == [(150, 150)]
    assert trimmed_lengths([pair], "--trim-unmerged") == [(150, kept)]


def test_unmerged_pairs_are_as_read_unless_asked_for(tmp_path):
    pair = pair_from(fragment(80), 150)[0], DARK
    assert [len(mate.sequence) for mate in merge_reads(pair).mates] == [150, 150]
    assert unmerged(pair) == ("blank_read", 80, 0)
    done = run("--trim-unmerged", "-u", tmp_path / "u.fq", stdin=interleaved([pair]))
    assert parse((tmp_path / "u.fq").read_bytes())[0].bases == fragment(80)
    assert b"adapter was cut without an overlap" in done.stderr and b"poly-G tail was cut" in done.stderr


@pytest.mark.parametrize("options", [{}, {"trim_unmerged": True}, {"trim_ends": 2}, {"method": "flash"}], ids=str)
def test_a_join_holds_no_poly_g(options):
    first, second = pair_from(bases(500), 150)
    pair = first, second._replace(bases=second.bases[:68] + b"TT" + b"G" * 80)
    joined = merge_reads(pair, join_unmerged=10, max_n=0, **options).merged.sequence.encode()
    assert joined == first.bases + b"N" * 10 + reverse_complement(pair[1].bases[:70])


def test_a_join_holds_no_adapter():
    assert merge_reads(dimer(1), join_unmerged=10).reason == "no_overlap"


def test_min_length_discards_a_pair_whose_mate_is_cut_below_it():
    pair = pair_from(bases(500), 150)
    assert merge_reads((pair[0], DARK), trim_unmerged=True, min_length=30).reason == "too_short"
    assert merge_reads(pair, trim_unmerged=True, min_length=200).reason == "no_overlap"


def test_overlapping_mates_are_not_searched():
    whole = bases(60) + TRUSEQ[0] + bases(60, 1) + reverse_complement(TRUSEQ[1]) + bases(30, 2)
    assert trimmed_lengths([pair_from(whole, 150)]) == [(150, 150)]


@needs_shared
def test_the_shared_case():
    reads = parse(run("trim", *sorted((SHARED / "cases/adapter-without-overlap").glob("R?.fq"))).stdout)
    assert [len(read.bases) for read in reads[::2]] == [0] * 20 + [80] * 10


SINGLE_STRANDED = TRUSEQ[0], TRUSEQ[1][5:]


def test_the_single_stranded_kit_is_named_and_counted_in_both_mates(tmp_path):
    pairs = [pair_from(fragment(40, seed), 75, adapters=SINGLE_STRANDED) for seed in range(30)]
    assert not run("-q", "--json", tmp_path / "r.json", stdin=interleaved(pairs)).stderr
    survey = json.loads((tmp_path / "r.json").read_text())["survey"]
    assert survey["kit"] == "single-stranded libraries"
    assert [survey["read_quality"][mate]["with_adapter"] for mate in ("r1", "r2")] == [30, 30]


def test_the_single_stranded_adapter_is_not_taken_for_truseq():
    """The fragment's last bases may look like the five that TruSeq has more."""
    ends = [b"CCCCC", b"AGATT", b"TGATC", b"ACATG"]
    reads = [Read(b"read", (bases(35) + end + SINGLE_STRANDED[1]).ljust(75, b"A"), b"F" * 75) for end in ends]
    assert [second for _, second in trimmed_lengths([(DARK, read) for read in reads])] == [40] * 4


WITH_NS = "N" * 10 + TRUSEQ[0].decode()


@pytest.mark.parametrize("length", [30, 100, 128, 139, 145])
@pytest.mark.parametrize("clip", [0, 10])
def test_the_variable_start_of_an_adapter_is_cut_with_it(length, clip):
    """R2 starts with those bases, so the overlap includes them."""
    first, second = pair_from(fragment(length) + bases(10, 1), 150)
    pairs = [(first, second), (first, DARK)][: 1 + (length < 130 and not clip)]
    lengths = trimmed_lengths(pairs, "--adapter1", WITH_NS, "--clip", f"0,{clip}")
    assert [first for first, _ in lengths] == [length] * len(pairs)
    if length < 130:
        assert merge_reads((first, second), adapter1=WITH_NS).merged.sequence.encode() == fragment(length)


@pytest.mark.parametrize("ns", [10, 30])
def test_variable_bases_that_the_other_mate_lost_upstream_are_not_cut_twice(ns):
    pair = pair_from(fragment(80), 150, adapters=(bases(ns, 1) + TRUSEQ[0], TRUSEQ[1]))
    adapter = "N" * ns + TRUSEQ[0].decode()
    assert trimmed_lengths([pair], "--adapter1", adapter) == [(80, 80)]
    assert merge_reads(pair, adapter1=adapter).merged.sequence.encode() == fragment(80)
