"""Read quality in the reports, against counts in plain Python."""

import json
import os
import random
import shutil
import subprocess
from collections import Counter

import pytest

import streammerge
from benchmarks.simulate import NEXTERA, TRUSEQ
from streammerge.errors import InputError
from streammerge.report.statistics import Statistics
from tests.released.test_promises import DATA
from tests.support import Read, interleaved, pair_from, parse, random_bases, run

CYCLES = 512


def report_of(text, *arguments):
    done = run(*arguments, "-q", "-o", os.devnull, "--json", "-", stdin=text)
    return json.loads(done.stdout, parse_constant=pytest.fail)


def quality_of(pairs, *arguments):
    return report_of(interleaved(pairs), *arguments)["survey"]["read_quality"]


def q30_bases(reads):
    return sum(symbol - 33 >= 30 for read in reads for symbol in read.qualities)


def counted_plainly(reads):
    cycles = min(max(len(read.bases) for read in reads), CYCLES)
    bases, scored, sums = [[0] * 5 for _ in range(cycles)], [0] * cycles, [0] * cycles
    for read in reads:
        for at, (base, symbol) in enumerate(zip(read.bases.upper().replace(b"U", b"T"), read.qualities, strict=True)):
            cycle = min(at, CYCLES - 1)
            bases[cycle][b"ACGT".find(base)] += 1
            scored[cycle] += 1
            sums[cycle] += symbol - 33
    return {
        "mean_length": sum(len(read.bases) for read in reads) / len(reads),
        "lengths": Counter(str(min(len(read.bases), CYCLES)) for read in reads),
        "bases_by_cycle": bases,
        "scored_bases_by_cycle": scored,
        "quality_sum_by_cycle": sums,
        "mean_quality_by_cycle": [round(total / count, 2) for total, count in zip(sums, scored, strict=True)],
        "q30_bases": q30_bases(reads),
        "q30_rate": q30_bases(reads) / sum(scored),
        "with_poly_g": sum(read.bases.upper().endswith(b"G" * 10) for read in reads),
    }


@pytest.fixture(scope="module")
def pairs(sample):
    """Simulated pairs, and odd ones: empty, very long, dark, and with every kind of symbol."""
    chance = random.Random(1)

    def odd_read(length, tail):
        bases = bytes(chance.choices(b"ACGTacgtUNR.", k=length)) + tail
        return Read(b"odd", bases, bytes(chance.choices(range(33, 127), k=len(bases))))

    lengths, tails = (0, 1, 63, 64, 65, 511, 512, 513, 1500), (b"", b"A" + b"G" * 9, b"G" * 10, b"g" * 70)
    odd = [
        (odd_read(length, tail), odd_read(length // 2, chance.choice(tails))) for length in lengths for tail in tails
    ]
    return [*sample.pairs[:400], *odd, pair_from(random_bases(900), length=700)]


@pytest.mark.parametrize("arguments", [["merge"], ["merge", "--trim-quality", 20], ["trim"], ["correct"]])
def test_before_is_as_read_and_after_is_as_written(pairs, tmp_path, arguments):
    done = run(*arguments, "--min-length", 120, "--json", tmp_path / "r.json", stdin=interleaved(pairs))
    report, written = json.loads((tmp_path / "r.json").read_text()), parse(done.stdout)
    quality, reads = report["survey"]["read_quality"], [read for pair in pairs for read in pair]
    for name, mates in (("r1", reads[::2]), ("r2", reads[1::2])):
        expected = counted_plainly(mates)
        assert {field: quality[name][field] for field in expected} == expected
    bases = Counter(b"".join(read.bases for read in reads).upper().decode())
    dark = sum(any(read.bases.upper().endswith(b"G" * 10) for read in pair) for pair in pairs)
    assert quality["gc_rate"] == (bases["G"] + bases["C"]) / sum(bases[base] for base in "ACGTU")
    assert quality["poly_g_rate"] == dark / len(pairs)
    assert quality["q30_rate_before"] == q30_bases(reads) / bases.total()
    assert report["discarded"] and quality["written_bases"] == sum(len(read.bases) for read in written)
    assert quality["q30_rate_after"] == q30_bases(written) / quality["written_bases"]
    assert (quality["mean_expected_errors"] is None) == (arguments[0] != "merge")


def test_expected_errors_leave_out_the_gap_of_a_join(sample):
    text, joining = interleaved(sample.pairs[:600]), ("--join-unmerged", 10)
    report, written = report_of(text, *joining), parse(run(*joining, stdin=text).stdout)
    scores = [read.qualities.replace(b"!" * 10, b"") for read in written]
    errors = [sum(10 ** ((33 - symbol) / 10) for symbol in read) for read in scores]
    quality = report["survey"]["read_quality"]
    assert report["reasons"]["joined"] and quality["written_bases"] == sum(map(len, scores))
    assert quality["mean_expected_errors"] == pytest.approx(sum(errors) / len(errors), abs=1e-6)
    at_most = {limit: sum(each <= float(limit) for each in errors) for limit in ("0.1", "0.25", "0.5", "1", "2", "5")}
    assert quality["expected_errors_at_most"] == at_most and len(set(at_most.values())) > 2


TAG, CUSTOM = b"TTGACCATGGCATTCAGTAC", b"GCTTAACGGATCCTTAGCAGGTCA"


@pytest.mark.parametrize(
    ("fragment", "adapters", "arguments", "expected"),
    [
        (150, TRUSEQ, [], (0, 0)),
        (60, TRUSEQ, [], (1, 1)),
        (60, TRUSEQ, ["--min-length", 80], (1, 1)),
        (97, NEXTERA, [], (1, 1)),
        (0, TRUSEQ, [], (1, 1)),
        (60, (TRUSEQ[0], b"G" * 40), [], (1, 0)),
        (92, (TAG, TAG), [], (0, 0)),
        (80, (TAG, TAG), ["--profile", "auto"], (0, 0)),
        (60, (TAG + TRUSEQ[0], TAG + TRUSEQ[1]), [], (1, 1)),
        (60, (CUSTOM, CUSTOM), ["--adapter1", CUSTOM.decode(), "--adapter2", CUSTOM.decode()], (1, 1)),
    ],
)
def test_an_overhang_counts_as_adapter_only_if_it_holds_one(fragment, adapters, arguments, expected):
    quality = quality_of(
        [pair_from(random_bases(fragment, seed), adapters=adapters) for seed in range(1000)], *arguments
    )
    assert (quality["r1"]["with_adapter"] / 1000, quality["r2"]["with_adapter"] / 1000) == expected
    assert quality["adapter_rate"] == max(expected)


def test_the_first_pairs_do_not_outvote_the_rest():
    good, poor = (pair_from(random_bases(length), 40, quality=quality) for length, quality in ((50, b"I"), (25, b"5")))
    text = interleaved([good]) * 20_000 + interleaved([poor]) * 60_000
    survey = report_of(text, "--workers", 1, "--memory", "110M")["survey"]
    quality = survey["read_quality"]
    assert survey["pairs"] < 21_000 and abs(quality["pairs"] - 80_000) < 64
    assert (quality["q30_rate_before"], quality["adapter_rate"]) == pytest.approx((0.25, 0.75), abs=0.001)
    assert report_of(text, "--workers", 2)["survey"]["read_quality"] == quality
    added = Statistics.from_dict(report_of(text)) + Statistics.from_dict(report_of(interleaved([good]) * 20_000))
    assert added.to_dict()["survey"]["read_quality"]["q30_rate_before"] == pytest.approx(0.4, abs=0.001)


def test_phred_64_gives_the_same_figures(sample):
    pairs = sample.pairs[:200]
    shifted = [[read._replace(qualities=bytes(q + 31 for q in read.qualities)) for read in pair] for pair in pairs]
    assert quality_of(shifted, "correct", "--phred", 64) == quality_of(pairs, "correct")


def fasta(pairs):
    return b"".join(b">%s\n%s\n" % read[:2] for pair in pairs for read in pair)


@pytest.mark.parametrize("task", ["merge", "trim", "correct"])
def test_fasta_has_no_quality_figures(sample, task):
    report, with_qualities = report_of(fasta(sample.pairs[:100]), task), report_of(interleaved(sample.pairs[:50]), task)
    quality, expected = report["survey"]["read_quality"], with_qualities["survey"]["read_quality"]
    both = (Statistics.from_dict(report) + Statistics.from_dict(with_qualities)).to_dict()["survey"]["read_quality"]
    for name in ("q30_rate_before", "q30_rate_after", "mean_expected_errors"):
        assert quality[name] is None and both[name] == expected[name]
    assert quality["r1"]["mean_quality_by_cycle"] == [] and quality["r1"]["lengths"] == {"150": 100}
    assert both["r2"]["mean_quality_by_cycle"] == expected["r2"]["mean_quality_by_cycle"]


def test_pieces_with_reads_of_other_lengths_add_up(pairs):
    added = sum(Statistics.from_dict(report_of(interleaved(piece))) for piece in (pairs[:400], [], pairs[400:]))
    assert added.to_dict()["survey"]["read_quality"] == quality_of(pairs)


def test_a_report_without_read_quality_adds_nothing_to_it(pairs):
    stored = json.loads((DATA / "697fd1b/report.json").read_text())
    old, new = Statistics.from_dict(stored), report_of(interleaved(pairs))
    assert old.to_dict()["survey"]["read_quality"] is None
    assert (old + Statistics.from_dict(new)).to_dict()["survey"]["read_quality"] == new["survey"]["read_quality"]


def test_damaged_counts_are_refused(pairs):
    report = report_of(interleaved(pairs[:1]))
    report["survey"]["read_quality"]["r2"]["bases_by_cycle"][3].pop()
    with pytest.raises(InputError, match="damaged"):
        Statistics.from_dict(report)


def test_the_api_has_the_figures_when_a_report_is_asked_for(sample, tmp_path):
    statistics = streammerge.merge(sample.interleaved, head=200, json=tmp_path / "r.json")
    assert statistics.to_dict()["survey"]["read_quality"] == quality_of(sample.pairs[:200])
    assert streammerge.merge(sample.interleaved, head=200).to_dict()["survey"] is None


def test_a_batch_has_the_figures_in_its_pages_and_for_multiqc(sample, tmp_path):
    (tmp_path / "in").mkdir()
    for name, file in (("A_R1.fq", sample.r1), ("A_R2.fq", sample.r2)):
        (tmp_path / "in" / name).symlink_to(file)
    run("batch", "in", "-o", "out", "--multiqc", "qc", cwd=tmp_path)
    section = json.loads((tmp_path / "qc/A_streammerge_general_mqc.json").read_text())
    row, quality = section["data"]["A"], quality_of(sample.pairs)
    rates = ("q30_rate_before", "q30_rate_after", "gc_rate", "adapter_rate", "poly_g_rate")
    assert all(row[f"percent_{rate.replace('_rate', '')}"] == 100 * quality[rate] for rate in rates)
    assert row["mean_expected_errors"] == quality["mean_expected_errors"] and row.keys() == section["headers"].keys()
    run("batch", "in", "-o", "full", "--full-reports", cwd=tmp_path)
    assert f"{quality['q30_rate_before']:.1%} of the bases" in (tmp_path / "full/A.report.html").read_text()


@pytest.mark.skipif(not shutil.which("fastp"), reason="fastp is not installed")
def test_fastp_counts_the_same(sample, tmp_path):
    command = ["fastp", "-w", "1", "-i", sample.r1, "-I", sample.r2]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    theirs, ours = json.loads((tmp_path / "fastp.json").read_text()), quality_of(sample.pairs)
    for number in (1, 2):
        mate, expected = ours[f"r{number}"], theirs[f"read{number}_before_filtering"]
        assert mate["q30_bases"] == expected["q30_bases"]
        assert mate["mean_quality_by_cycle"] == pytest.approx(expected["quality_curves"]["mean"], abs=0.006)
