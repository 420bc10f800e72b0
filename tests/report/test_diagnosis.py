"""Each cause is named for reads that have it, and following the advice gives a better result."""

import io
import json
import random
import re

import numpy as np
import pytest

from benchmarks.simulate import TRUSEQ, Library, fragments_of, random_genome, reverse_complement, simulate, true_length
from streammerge import Options, Statistics, iter_merge, merge
from streammerge.report.findings.diagnosis import diagnose
from tests.support import (
    ROOT,
    SHARED,
    Read,
    interleaved,
    merge_reads,
    miscalled,
    needs_shared,
    pair_from,
    parse,
    random_bases,
    run,
)

GENOME = random_genome(20_000, repeats=False)


def shotgun(mean, deviation, count=600, genome=GENOME):
    return list(fragments_of([genome], count, Library(mean=mean, deviation=deviation), np.random.default_rng(1)))


def pairs_from(fragments, **more):
    """2x100, with a first quality that keeps the reads from being flat."""
    pairs = (pair_from(fragment, name=b"r%d" % number, **more) for number, fragment in enumerate(fragments))
    return [tuple(read._replace(qualities=b":" + read.qualities[1:]) for read in pair) for pair in pairs]


def as_file(pairs):
    return io.BytesIO(interleaved(pairs))


def findings_of(pairs, **options):
    return {finding.code: finding for finding in diagnose(merge(as_file(pairs), **options), Options(**options))}


def exact(pairs, fragments, **options):
    """How many reads are their fragment. None may be anything else."""
    results = zip(iter_merge(as_file(pairs), **options), fragments, strict=True)
    are_right = [result.merged.sequence.encode() == fragment for result, fragment in results if result.merged]
    assert are_right.count(False) <= len(pairs) // 200
    return sum(are_right)


def turned(read):
    return read._replace(bases=reverse_complement(read.bases), qualities=read.qualities[::-1])


def test_a_healthy_run_has_no_findings():
    assert not findings_of(pairs_from(shotgun(120, 30)))


@pytest.mark.parametrize("labels", [(b"/1", b"/2"), (b" 1:N:0:1", b" 2:N:0:1"), (b"", b"")], ids=["/", ":", "adapters"])
def test_swapped_mates(labels):
    fragments = shotgun(150, 10, 50) if labels[0] else shotgun(70, 5, 50)
    pairs = [
        [read._replace(name=read.name + label) for read, label in zip(pair, labels, strict=True)]
        for pair in pairs_from(fragments)
    ]
    done = run("-q", stdin=interleaved(pair[::-1] for pair in pairs))
    assert b"swapped" in done.stderr and b"other strand" in done.stderr
    assert [read.bases for read in parse(done.stdout)] == list(map(reverse_complement, fragments))
    assert not findings_of(pairs) and exact(pairs, fragments) == 50


@pytest.mark.parametrize("join", [None, 10])
@pytest.mark.parametrize("kept", [100, 99, 60])
def test_r2_is_a_copy_of_r1(join, kept):
    firsts = [first for first, _ in pairs_from(shotgun(150, 10))]
    pairs = [(first, Read(first.name, first.bases[:kept], first.qualities[:kept])) for first in firsts]
    assert list(findings_of(pairs, join_unmerged=join)) == ["r2_is_copy_of_r1"]


@pytest.mark.parametrize("join", [None, 10])
@pytest.mark.parametrize("length", [70, 150, 190])
def test_r2_was_reverse_complemented(join, length):
    fragments = shotgun(length, 20)
    pairs = [(first, turned(second)) for first, second in pairs_from(fragments)]
    assert list(findings_of(pairs, join_unmerged=join)) == ["r2_reverse_complemented"]
    assert "reverse-complemented" in merge(as_file(pairs), join_unmerged=join).notices[0]
    assert exact([(first, turned(second)) for first, second in pairs], fragments) > 250


@pytest.mark.parametrize("length", [70, 140], ids=["short", "long"])
def test_both_mates_were_reverse_complemented(length):
    fragments = shotgun(length, 8, 60)
    pairs = [list(map(turned, pair)) for pair in pairs_from(fragments)]
    assert list(findings_of(pairs)) == ["both_reverse_complemented"]
    assert b"Both mates seem to have been reverse-complemented" in run("-q", stdin=interleaved(pairs)).stderr
    assert exact([list(map(turned, pair)) for pair in pairs], fragments) == 60


def test_a_reversed_amplicon_is_told_from_a_custom_adapter_by_its_qualities():
    falling = bytes(range(73, 53, -1))
    qualities = bytes(symbol for symbol in falling for _ in range(5))
    pairs = [[read._replace(qualities=qualities) for read in pair] for pair in pairs_from([random_bases(170)] * 30)]
    assert list(findings_of([list(map(turned, pair)) for pair in pairs])) == ["both_reverse_complemented"]


def test_a_umi_before_a_custom_adapter_is_not_taken_for_reversed_mates():
    pairs = [
        pair_from(fragment, adapters=[random_bases(10, 2 * seed + mate) + random_bases(60, mate) for mate in (0, 1)])
        for seed, fragment in enumerate(shotgun(50, 3, 40), 1)
    ]
    assert list(findings_of(pairs)) == ["unknown_overhangs"]


def test_one_primer_dimer_among_six_pairs_is_no_finding():
    primers = {"primer1": random_bases(18, 1).decode(), "primer2": random_bases(18, 2).decode()}
    ends = random_bases(18, 1), reverse_complement(random_bases(18, 2))
    pairs = pairs_from([random_bases(120).join(ends)] * 5 + [b"".join(ends)])
    assert not findings_of(pairs, **primers)
    assert list(findings_of(pairs * 10, **primers)) == ["primer_dimer"]


BLANKS = [b"N" * 35, b"G" * 100, b"G" * 50 + b"TA" + b"G" * 48, b""]


@pytest.mark.parametrize("bases", BLANKS, ids=["masked", "dark", "nearly dark", "empty"])
@pytest.mark.parametrize("mates", [(0,), (1,), (0, 1)], ids=["R1", "R2", "both"])
@pytest.mark.parametrize("options", [{}, {"join_unmerged": 10}, {"extend": 50}, {"method": "flash"}], ids=str)
def test_blank_reads_are_never_joined_or_bridged(bases, mates, options):
    pairs = [
        [Read(read.name, bases, b"F" * len(bases)) if mate in mates else read for mate, read in enumerate(pair)]
        for pair in pairs_from(shotgun(150, 10, 20))
    ]
    statistics = merge(as_file(pairs), **options)
    assert statistics.reasons["blank_read"] == 20
    assert [finding.code for finding in diagnose(statistics, Options(**options))][-1] == "blank_read"


@pytest.mark.parametrize("method", ["bayes", "ngmerge"])
@pytest.mark.parametrize("size", [1, 3, 8, -1, -4])
@pytest.mark.parametrize("length", [80, 104, 130, 155])
def test_an_indel_has_one_reason_with_and_without_joining(length, size, method):
    for seed in range(5):
        fragment, middle = random_bases(length, seed), length // 2
        other = fragment[:middle] + random_bases(max(-size, 0), 99) + fragment[middle + max(size, 0) :]
        pair = pair_from(fragment)[0], pair_from(other)[1]
        assert [merge_reads(pair, method=method, join_unmerged=join).reason for join in (None, 10)] == ["indel"] * 2


def test_unrelated_mates_have_no_indel():
    assert merge(as_file(pairs_from(shotgun(400, 10, 5000)))).reasons["indel"] == 0


@pytest.mark.parametrize(
    ("advice", "options"), [("--expect-length", {"expect_length": (194, 195)}), ("--profile auto", {"profile": "auto"})]
)
def test_short_overlaps_of_different_sequences(advice, options):
    fragments = shotgun(194.5, 0.2, 1500)
    pairs = pairs_from(fragments)
    (finding,) = findings_of(pairs).values()
    assert finding.code == "short_overlaps" and advice in finding.remedy and "--join" not in finding.remedy
    assert exact(pairs, fragments) < 100 and exact(pairs, fragments, **options) > 1400


def test_another_method_is_pointed_to_bayes_for_short_overlaps():
    findings = findings_of(pairs_from(shotgun(194.5, 0.2)), method="flash", join_unmerged=10)
    assert "--method bayes, with --expect-length" in findings["short_overlaps"].remedy


@pytest.mark.parametrize("gap", [None, 60], ids=["a true overlap", "chance"])
def test_one_short_match_is_not_taken_for_an_overlap(gap):
    left, right = random_bases(100, 3), random_bases(95, 4)
    fragment = left + right if gap is None else left + random_bases(gap, 5) + left[-5:] + right
    pairs = pairs_from([fragment] * 300)
    (finding,) = findings_of(pairs).values()
    assert finding.code == "one_short_match" and "--profile" not in finding.remedy
    assert exact(pairs, [fragment] * 300, expect_length=len(fragment)) == (300 if gap is None else 0)
    assert "give it with" not in findings_of(pairs, expect_length=150)["one_short_match"].remedy


def test_merges_that_all_rest_on_one_short_overlap():
    left = random_bases(100, 3)
    pairs = pairs_from([left + random_bases(60, 5) + left[-8:] + random_bases(92, 4)] * 50)
    (finding,) = findings_of(pairs).values()
    assert finding.code == "one_short_overlap" and "--min-overlap 9" in finding.remedy
    assert [merge(as_file(pairs), min_overlap=least).merged for least in (8, 9)] == [50, 0]
    assert not findings_of(pairs, expect_length=192)


@pytest.mark.parametrize("join", [None, 10])
@pytest.mark.parametrize(("mate", "length"), [(2, 8), (1, 28)])
def test_an_index_read_in_place_of_a_mate(mate, length, join):
    pairs = [list(pair) for pair in pairs_from(shotgun(150, 10, 100))]
    for seed, pair in enumerate(pairs):
        pair[mate - 1] = Read(pair[0].name, random_bases(length, seed), b":" + b"F" * (length - 1))
    (finding,) = findings_of(pairs, join_unmerged=join).values()
    assert finding.code == "index_read" and finding.cause.startswith(f"R{mate} ")


def test_orphans_alone_are_not_called_an_empty_input(tmp_path):
    reads = interleaved([first] for first, _ in pairs_from(shotgun(150, 10, 10)))
    said = run("--orphans", tmp_path / "orphans.fq", stdin=reads).stderr
    assert b"No read had a mate" in said and b"held no reads" not in said


def test_reads_that_were_trimmed_upstream():
    fragments, rng = shotgun(180, 3), random.Random(1)
    pairs = pairs_from(fragments)
    trimmed = [
        [Read(read.name, read.bases[:kept], read.qualities[:kept]) for read, kept in zip(pair, cuts, strict=True)]
        for pair in pairs
        for cuts in [(rng.randint(85, 100), rng.randint(50, 100))]
    ]
    assert list(findings_of(trimmed)) == ["trimmed_reads"]
    assert exact(pairs, fragments) > 3 * exact(trimmed, fragments)


def test_mates_of_two_fixed_lengths_are_not_called_trimmed():
    pairs = [
        (first, Read(second.name, second.bases[:50], second.qualities[:50]))
        for first, second in pairs_from(shotgun(300, 9))
    ]
    assert list(findings_of(pairs)) == ["fragments_too_long"]


def test_overhangs_of_clipped_reads_are_not_called_adapter():
    fragments = shotgun(100, 0, 30)
    pairs = pairs_from(fragments)
    clipped = [(Read(first.name, first.bases[20:], first.qualities[20:]), second) for first, second in pairs]
    said = run(stdin=interleaved(clipped)).stderr.decode()
    assert "no known adapter, and differ from pair to pair" in said and "read into adapter" not in said
    assert run("trim", stdin=interleaved(clipped)).stderr.decode().count("Overhangs were cut") == 1
    assert exact(pairs, fragments) == 30


@pytest.mark.parametrize(("length", "lost"), [(70, 15), (100, 6)], ids=["before an adapter", "short"])
def test_other_overhangs_of_clipped_reads(length, lost):
    fragments = shotgun(length, 0, 60)
    pairs = [(Read(r1.name, r1.bases[lost:], r1.qualities[lost:]), r2) for r1, r2 in pairs_from(fragments)]
    (finding,) = findings_of(pairs).values()
    assert finding.code == "unknown_overhangs" and "--keep-overhangs" in finding.remedy and "R1" not in finding.cause
    kept = iter_merge(as_file(pairs), keep_overhangs=True)
    assert sum(each.merged.sequence.encode() == fragment for each, fragment in zip(kept, fragments, strict=True)) > 55


@pytest.mark.parametrize("is_dark", [True, False], ids=["dark", "poor"])
def test_failed_ends_are_not_taken_for_long_fragments(is_dark):
    pairs = [
        (first, Read(second.name, second.bases[:50] + end, second.qualities[:50] + (b"F" if is_dark else b"#") * 50))
        for seed, (first, second) in enumerate(pairs_from([random_bases(170)] * 100))
        for end in [b"G" * 50 if is_dark else random_bases(50, seed + 1)]
    ]
    assert list(findings_of(pairs)) == ["failed_ends"]


def test_a_custom_adapter_is_spelt_out_until_it_is_named():
    adapters = random_bases(40, 1), random_bases(40, 2)
    pairs = pairs_from(shotgun(70, 3, 30), adapters=adapters)
    assert adapters[1][:20].decode() in findings_of(pairs)["unknown_overhangs"].cause
    assert not findings_of(pairs, adapter1=adapters[0].decode(), adapter2=adapters[1].decode())
    assert not findings_of(pairs_from(shotgun(70, 3, 30), adapters=(TRUSEQ[0], adapters[1])))


@pytest.mark.parametrize("mean", [210, 260], ids=["some merge", "none merge"])
def test_long_shotgun_fragments_are_bridged(mean):
    fragments = shotgun(mean, 15, 3000)
    pairs = pairs_from(fragments)
    (finding,) = findings_of(pairs).values()
    assert finding.code == "fragments_too_long" and "--extend 50" in finding.remedy and "--join" not in finding.remedy
    assert exact(pairs, fragments) < 600 and exact(pairs, fragments, extend=50) > 2700
    assert all("--extend" not in finding.remedy for finding in findings_of(pairs, extend=1).values())


@pytest.mark.parametrize("umi", [0, 12])
def test_long_amplicons_are_joined(umi):
    fragments = [random_bases(umi, number) + random_bases(260, number % 7) for number in range(300)]
    pairs = pairs_from(fragments)
    (finding,) = findings_of(pairs).values()
    assert "--join-unmerged 10" in finding.remedy and "--extend" not in finding.remedy
    joined = [result.merged.sequence.encode() for result in iter_merge(as_file(pairs), join_unmerged=10)]
    assert joined == [fragment[:100] + b"N" * 10 + fragment[-100:] for fragment in fragments]


def test_correct_offers_nothing_that_it_lacks():
    said = run("correct", stdin=interleaved(pairs_from(shotgun(260, 15)))).stderr.decode()
    assert "longer than the two reads" in said and "--extend" not in said


def test_no_cause_is_claimed_when_none_shows():
    pairs = pairs_from(shotgun(120, 5))
    pairs[200:] = [
        (first, second._replace(bases=random_bases(100, at))) for at, (first, second) in enumerate(pairs[200:])
    ]
    assert list(findings_of(pairs)) == ["no_cause_found"]


def test_noisy_overlaps_get_no_laxer_option():
    rng = random.Random(1)
    pairs = [
        (first, miscalled(second, *rng.sample(range(80, 100), 3))) for first, second in pairs_from(shotgun(184, 0))
    ]
    assert "Keep these as pairs" in findings_of(pairs)["noisy_overlaps"].remedy


def test_a_profile_is_advised_for_noisy_overlaps_and_merges_them(tmp_path):
    files = tmp_path / "R1.fq", tmp_path / "R2.fq"
    simulate([GENOME], 2000, Library(mean=250, deviation=15, start_quality=25, end_quality=12, overstated=15), *files)
    plain = merge(*files)
    (finding,) = diagnose(plain, Options())
    assert finding.code == "noisy_overlaps" and finding.remedy.startswith("--profile auto")
    reads = [result.merged for result in iter_merge(*files, profile="auto") if result.merged]
    assert plain.merged < 1000 and sum(len(read.sequence) == true_length(read.name.encode()) for read in reads) > 1900


@pytest.mark.parametrize(
    ("code", "strict", "relaxed"),
    [
        ("short_overlap", {"min_overlap": 60}, {"min_overlap": 20}),
        ("too_short", {"min_length": 200}, {"min_length": 100}),
        ("too_long", {"max_length": 100}, {"max_length": 200}),
        ("too_many_n", {"max_n": 0}, {"max_n": 1}),
        ("too_many_errors", {"max_expected_errors": 0.001}, {"max_expected_errors": 1}),
        ("unseen_kmers", {"kmer_filter": 1, "kmer_size": 31, "min_overlap": 5}, {}),
        ("adapter_mismatch", {"adapter1": "ACGT" * 6, "adapter2": "TTGA" * 6}, {}),
        ("length_out_of_range", *({"method": "pear", "parameters": {"max_insert": most}} for most in (100, 0))),
    ],
)
def test_a_limit_is_named_with_what_it_removed_and_no_laxer_one_is_advised(code, strict, relaxed):
    length = {"unseen_kmers": 185, "adapter_mismatch": 70}.get(code, 160)
    fragments = [random_bases(length, seed) for seed in range(20)]
    if code == "unseen_kmers":  # each mate is seen twice, but nothing spans the overlap
        fragments *= 2
    if code == "too_many_n":
        fragments = [b"N" + fragment[1:] for fragment in fragments]
    pairs = pairs_from(fragments)
    finding = findings_of(pairs, **strict)[code]
    assert code == "adapter_mismatch" or f"{len(pairs)} pairs (100%)" in finding.cause
    assert not re.search("(?i)raise|lower|relax|widen|drop it", finding.remedy)
    assert not findings_of(pairs[:6], **strict)
    assert exact(pairs, fragments, **relaxed) == len(pairs)


def test_dropping_short_products_leaves_the_amplicon():
    fragments = [random_bases(180)] * 90 + [random_bases(50)] * 10
    limit = int(re.search(r"--min-length (\d+)", findings_of(pairs_from(fragments))["short_products"].remedy)[1])
    assert merge(as_file(pairs_from(fragments)), min_length=limit).lengths == {180: 90}


def test_every_report_shows_the_same_findings(tmp_path):
    pairs = pairs_from(shotgun(260, 15, 300)) + [[Read(b"masked", b"N" * 35, b"#" * 35)] * 2] * 100
    for mate in range(2):
        (tmp_path / f"gut_R{mate + 1}.fq").write_bytes(interleaved([pair[mate]] for pair in pairs))
    summary = run("gut_R1.fq", "gut_R2.fq", "--json", "run.json", "--html", "run.html", cwd=tmp_path).stderr.decode()
    report = json.loads((tmp_path / "run.json").read_text())
    assert [finding["code"] for finding in report["findings"]] == ["fragments_too_long", "blank_read"]
    run("batch", ".", "-o", "out", cwd=tmp_path)
    for finding in report["findings"]:
        assert finding["cause"] in " ".join(summary.split())
        assert finding["cause"] in (tmp_path / "run.html").read_text()
        assert finding["code"] in (tmp_path / "out" / "summary.tsv").read_text()
    assert [finding._asdict() for finding in diagnose(Statistics.from_dict(report), Options())] == report["findings"]


def test_the_evidence_does_not_depend_on_workers_or_blocks(sample):
    one, two = merge(sample.r1, sample.r2, workers=1), merge(sample.interleaved, workers=2)
    assert one.to_dict()["evidence"] == two.to_dict()["evidence"]


def test_the_manuals_summary_is_real(tmp_path):
    """All but the time and the memory."""
    simulate([random_genome(200_000)], 10_000, Library(mean=270, deviation=70), tmp_path / "R1.fq", tmp_path / "R2.fq")
    said = run("R1.fq", "R2.fq", "-o", "merged.fq", cwd=tmp_path, env={"PYTHONIOENCODING": "utf-8"}).stderr.decode()
    shown = (ROOT / "docs" / "reports.md").read_text(encoding="utf-8")
    assert [line for line in said.splitlines() if "peak memory" not in line and line not in shown] == []


# What is true of each set, by its notes and its truth. A set that is not listed must have no finding.
TRUE_FINDINGS = {
    "12s_wolf_tagged": {"short_products"},
    "16s_v3v4_2x300": {"short_products"},
    "atac_nextseq": {"fragments_too_long"},
    "bisulfite_mouse": {"fragments_too_long"},
    "human_giab_2x250": {"fragments_too_long"},
    "human_nextseq": {"swapped_mates"},
    "its2_mock": {"unknown_overhangs"},
    "sim_16s_no_overlap": {"fragments_too_long"},
    "sim_16s_overlap10": {"short_overlaps", "fragments_too_long"},
    "sim_ecoli_2x100": {"short_overlaps", "fragments_too_long"},
    "sim_lite_16s_v3v4": {"short_products"},
    "sim_q2_ecoli_2x100": {"short_overlaps", "fragments_too_long"},
    "umi_duplex_capture": {"fragments_too_long"},
}


@needs_shared
@pytest.mark.parametrize("folder", sorted((SHARED / "reads").glob("*")), ids=lambda folder: folder.name)
def test_no_real_set_gets_a_false_finding(folder):
    findings = diagnose(merge(folder / "R1.fq.gz", folder / "R2.fq.gz"), Options())
    assert {finding.code for finding in findings} <= TRUE_FINDINGS.get(folder.name, set())
    assert bool(findings) == (folder.name in TRUE_FINDINGS)
