import json

import pytest

from benchmarks.simulate import reverse_complement
from tests.kernels.kmers.shotgun import cover, judge, miscall, probe, substitute
from tests.support import interleaved, parse, random_bases, run

GENOME = random_bases(3000, seed=5)
COVER = cover(GENOME)
# Two copies of 25 bases, 140 apart: mates that end in one each seem to overlap.
COPY = random_bases(25, seed=6)
FALSE_OVERLAP = GENOME[:75] + COPY + GENOME[100:140] + COPY + GENOME[200:275]
FALSE_COVER = cover(GENOME[1000:1200] + FALSE_OVERLAP + GENOME[2000:2200])


@pytest.mark.parametrize("method", ["bayes", "bbmerge"])
@pytest.mark.parametrize("size", [20, 31, 62])
def test_gaps_up_to_twice_the_extension_are_bridged(tmp_path, method, size):
    fragments = {length: GENOME[500 + length : 500 + 2 * length] for length in (150, 198, 200, 201, 230, 260, 261)}
    fragments[230] = reverse_complement(fragments[230])
    probes = [probe(fragment, b"%d" % length) for length, fragment in fragments.items()]
    verdicts = judge(tmp_path, COVER, probes, "--extend", 30, "--method", method, "--kmer-size", size)
    assert verdicts.pop("261").merged is None
    assert {name: verdict.merged.bases for name, verdict in verdicts.items()} == {
        name: fragments[int(name)] for name in verdicts
    }
    assert [verdict.reason for verdict in verdicts.values()] == ["overlapped"] + ["bridged"] * 5


def test_the_widest_gap_is_bridged_from_either_side(tmp_path):
    fragment = GENOME[400:2600]
    branch = cover(GENOME[400:500] + substitute(GENOME, 500)[500:501] + random_bases(99))  # blocks the first mate
    for background in (COVER, COVER + branch):
        flags = ("--extend", 1000, "--alignments", tmp_path / "alignments.txt")
        assert judge(tmp_path, background, [probe(fragment)], *flags)["probe"].merged.bases == fragment


def test_a_bridged_base_is_as_good_as_its_support(tmp_path):
    def gap_qualities(step):
        merged = judge(tmp_path, cover(GENOME, step), [probe(GENOME[500:740])], "--extend", 50)["probe"].merged
        assert merged.qualities[:100] + merged.qualities[140:] == b"F" * 200
        return [symbol - 33 for symbol in merged.qualities[100:140]]

    assert 20 <= min(gap_qualities(60)) <= max(gap_qualities(60)) < 30
    assert set(gap_qualities(5)) == {40}


def test_errors_at_the_tips_do_not_stop_growth(tmp_path):
    first, second = probe(GENOME[500:740])
    verdict = judge(tmp_path, COVER, [(miscall(first, 98), miscall(second, 90))], "--extend", 50)["probe"]
    assert verdict.merged.bases[100:140] == GENOME[600:640]
    assert verdict.merged.bases[:100] == miscall(first, 98).bases, "what was read is kept"


def test_a_fork_in_the_gap_is_not_passed(tmp_path):
    diploid = COVER + cover(substitute(GENOME, 620))
    verdicts = judge(
        tmp_path, diploid, [probe(GENOME[500:740], b"gap"), probe(GENOME[530:770], b"read")], "--extend", 50
    )
    assert verdicts["gap"].merged is None
    assert verdicts["read"].merged.bases == GENOME[530:770]


def test_a_repeated_error_at_great_depth_is_no_fork(tmp_path):
    background = cover(GENOME[400:900], 1) * 3 + [probe(substitute(GENOME, 620)[570:670], b"error")] * 2
    merged = judge(tmp_path, background, [probe(GENOME[500:740])], "--extend", 50)["probe"].merged
    assert merged.bases == GENOME[500:740]
    assert merged.qualities[120] < merged.qualities[119]


def test_a_tandem_repeat_is_not_collapsed(tmp_path):
    genome = GENOME[:500] + random_bases(45, seed=7) * 4 + GENOME[500:1000]
    probes = [probe(genome[start : start + 270], b"%d" % start) for start in range(400, 520, 10)]
    verdicts = judge(tmp_path, cover(genome), probes, "--extend", 50)
    assert {len(verdict.merged.bases) for verdict in verdicts.values() if verdict.merged} <= {270}


@pytest.mark.parametrize(
    ("mode", "false_overlap", "length", "gap"),
    [
        ("confirm", "unconfirmed", None, "bridged"),
        ("strict", "unconfirmed", None, "no_overlap"),
        ("fallback", "overlapped", 175, "bridged"),
        ("first", "bridged", 240, "bridged"),
    ],
)
def test_modes(tmp_path, mode, false_overlap, length, gap):
    probes = [probe(FALSE_OVERLAP, b"false"), probe(GENOME[2400:2640], b"gap"), probe(GENOME[2400:2570], b"true")]
    verdicts = judge(tmp_path, FALSE_COVER + cover(GENOME[2300:]), probes, "--extend", 50, "--extend-mode", mode)
    assert [verdict.reason for verdict in verdicts.values()] == [false_overlap, gap, "overlapped"]
    assert (verdicts["false"].merged and len(verdicts["false"].merged.bases)) == length


def test_an_overlap_is_accepted_without_kmer_coverage(tmp_path):
    probes = [probe(GENOME[:170], b"long"), probe(GENOME[500:560], b"short")]
    assert [verdict.reason for verdict in judge(tmp_path, [], probes, "--extend", 50).values()] == ["overlapped"] * 2


def test_read_through_is_confirmed(tmp_path):
    amplicon = [probe(GENOME[500:560], b"amplicon")] * 30
    assert judge(tmp_path, COVER, amplicon, "--extend", 50)["amplicon"].merged.bases == GENOME[500:560]


def test_the_filter_refuses_a_merge_that_makes_unseen_kmers(tmp_path):
    probes = [probe(FALSE_OVERLAP, b"false"), probe(GENOME[2400:2580], b"true")]
    verdicts = judge(tmp_path, FALSE_COVER + cover(GENOME[2300:]), probes, "--kmer-filter", 2)
    assert [verdict.reason for verdict in verdicts.values()] == ["unseen_kmers", "overlapped"]


@pytest.mark.parametrize("method", ["bayes", "bbmerge"])
def test_correction_rescues_an_overlap_full_of_errors(tmp_path, method):
    first, second = probe(GENOME[500:684])
    damaged = [(miscall(miscall(first, 88), 96), miscall(miscall(second, 89), 97))]
    assert judge(tmp_path, COVER, damaged, "--method", method)["probe"].merged is None
    assert (
        judge(tmp_path, COVER, damaged, "--method", method, "--kmer-correct")["probe"].merged.bases == GENOME[500:684]
    )


def test_a_trimmed_pair_can_be_bridged(tmp_path):
    first, second = probe(GENOME[500:740])
    ruined = first._replace(bases=first.bases[:70] + random_bases(30, seed=8), qualities=b"F" * 70 + b"7" * 30)
    pair = [(ruined, second._replace(bases=second.bases[:70] + random_bases(30, seed=9), qualities=ruined.qualities))]
    assert judge(tmp_path, COVER, pair, "--extend", 50)["probe"].merged is None
    assert judge(tmp_path, COVER, pair, "--extend", 50, "--trim-quality", 25)["probe"].merged.bases == GENOME[500:740]


@pytest.mark.parametrize(
    ("flags", "lengths"),
    [
        ([], {175}),
        (["rem", "k=62", "extend2=50", "ecct"], {230}),
        (["rem", "qtrim=rl", "trimq=10"], {230}),
        (["rsem"], set()),
        (["extend2=20"], {175, 230}),
        (["extend2=5"], {175}),
        (["extend2=5", "iterations=2"], {175}),
        (["extend2=5", "iterations=3"], {175, 230}),
        (["extend2=15", "iterations=0"], {175, 230}),
        (["extend2=500", "ei=9"], {175, 230}),
        (["rem", "extend2=5", "iterations=3"], {230}),
        (["extend=5", "iterations=9"], set()),
        (["iterations=5", "minprob=0.8"], {175}),
        (["extend2=20", "minprob=0.99"], {175, 230}),
        (["extend2=20", "minprob=0.995"], {175}),
        (["extend2=20", "k=81"], {175, 230}),
        (["extend=20"], {230, 240}),
        (["kfilter=2"], set()),
    ],
)
def test_the_bbmerge_command(tmp_path, flags, lengths):
    reads = tmp_path / "reads.fq"
    probes = [probe(FALSE_OVERLAP), probe(GENOME[2400:2630])]
    reads.write_bytes(interleaved([*FALSE_COVER, *cover(GENOME[2300:]), *probes]))
    merged = parse(run("bbmerge", f"in={reads}", "interleaved=t", "out=stdout.fq", *flags).stdout)
    assert {len(read.bases) for read in merged if read.name == b"probe"} == lengths


@pytest.mark.parametrize("place", [50, 97])
@pytest.mark.parametrize(("copies", "quality", "is_kept"), [(2, b"F", True), (0, b"F", False), (2, b"+", False)])
def test_correction_spares_a_well_read_base_that_other_reads_have(tmp_path, place, copies, quality, is_kept):
    minor = substitute(GENOME, 500 + place)
    others = [probe(minor[at : at + 100], b"minor") for at in range(490 + place, 490 + place + copies)]
    first, second = probe(GENOME[500:740])
    flags = "--extend", 50, "--kmer-correct", "--json", tmp_path / "r.json"
    merged = judge(tmp_path, cover(GENOME, 2) + others, [(miscall(first, place, quality), second)], *flags)[
        "probe"
    ].merged
    assert merged.bases == (minor if is_kept else GENOME)[500:740]
    assert json.loads((tmp_path / "r.json").read_text())["corrected_bases"] == (not is_kept)
