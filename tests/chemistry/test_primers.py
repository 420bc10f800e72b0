"""Primers as people give them, and what is said when the reads lack them."""

import gzip
import io
import json

import pytest

import streammerge
from benchmarks.simulate import reverse_complement
from streammerge import Options
from streammerge.chemistry.panels import panel_of
from tests.kernels.trimming.amplicons import FLAGS, FORWARD, PRIMERS, REVERSE, amplicon_pair
from tests.support import Read, error_of, fastq, interleaved, pair_from, parse, random_bases, run

GOOD = PRIMERS["primer2"]


@pytest.mark.parametrize(
    "given",
    [
        "cctacgggnggcwgcag",
        "5'-CCT ACG GGN GGC WGC A*G-3'",
        "CCUACGGGIGGCWGCAG",
        "TCGTCGGCAGCGTCAGATGTGTATAAGAGACAGCCTACGGGNGGCWGCAG",
        "ACACTCTTTCCCTACACGACGCTCTTCCGATCTCCTACGGGNGGCWGCAG",
    ],
)
def test_a_primer_as_it_was_ordered(given):
    assert panel_of(Options(primer1=given, primer2=GOOD))[0][0].bases == PRIMERS["primer1"]


@pytest.mark.parametrize(
    "save",
    [str.encode, lambda text: text.replace("\n", "\r\n").encode("utf-16"), lambda text: gzip.compress(text.encode())],
)
def test_a_panel_as_it_was_saved(tmp_path, save):
    (tmp_path / "p").write_bytes(save("\n>a first\nacgtacgt\nACGT\n\n>\nTTTTGGGGCCCC"))
    assert [first for first, _ in panel_of(Options(primer1=tmp_path / "p"))] == [
        ("a", "ACGTACGTACGT"),
        ("2", "TTTTGGGGCCCC"),
    ]


@pytest.mark.parametrize(
    ("primer", "panel", "status", "words"),
    [
        ("", None, 2, "is empty"),
        ("CCTACGGGXGGCWGCAG", None, 2, "has 'X'"),
        ("^CCTACGGGNGGCWGCAG", None, 2, "has '^'"),
        ("ACGTNNNNNNNN", None, 2, "too short"),
        ("ACGT" * 26, None, 2, "over 100"),
        ("missing.fa", None, 1, "cannot read the primer file missing.fa"),
        ("p.fa", "", 1, "has 0 primers"),
        ("p.fa", "name,ACGTACGTACGT\n", 1, "not FASTA"),
        ("p.fa", ">a\nACGTACGTACGT\n>b\n", 1, "p.fa: primer 2 ('b') is empty"),
        pytest.param("p.fa", ">a\nACGTACGTACGT\n" * 501, 1, "has 501 primers", id="501"),
    ],
)
@pytest.mark.parametrize("command", [["in/a_R1.fq", "in/a_R2.fq"], ["batch", "in"]], ids=["merge", "batch"])
def test_bad_primers_are_refused_before_anything_is_written(tmp_path, command, primer, panel, status, words):
    (tmp_path / "in").mkdir()
    for mate, read in enumerate(amplicon_pair(), 1):
        (tmp_path / f"in/a_R{mate}.fq").write_bytes(fastq([read]))
    if panel is not None:
        (tmp_path / "p.fa").write_text(panel)
    flags = ["-o", "out", "--primer1", primer, "--primer2", GOOD]
    assert words in error_of(*command, *flags, status=status, cwd=tmp_path)
    assert not (tmp_path / "out").exists()


def test_options_that_cannot_work(tmp_path):
    assert "give both" in error_of("--primer1", GOOD, "--primer-mix", status=2)
    assert "add --primer1" in error_of("--keep-untrimmed", status=2)
    (tmp_path / "p.fa").write_text(f">a\n{GOOD}\n")
    assert "p.fa" in error_of("--primer1", "p.fa", "--primer2", GOOD, "-o", "p.fa", status=2, cwd=tmp_path)


def finding_for(pairs, folder, **options):
    streammerge.merge(io.BytesIO(interleaved(pairs)), json=folder / "r.json", **PRIMERS | options)
    report = json.loads((folder / "r.json").read_text())
    (finding,) = (finding for finding in report["findings"] if "primer" in finding["code"])
    return finding["code"], f"{finding['cause']} {finding['remedy']}"


def pairs_of(count=40, **options):
    return [amplicon_pair(random_bases(200, seed), **options) for seed in range(count)]


def test_other_primers_are_spelt_out(tmp_path):
    variants = [b"GTGCCAGCAGCCGCGGTAAT", b"GTGTCAGCCGCCGCGGTAAT"]
    pairs = [pair for forward in variants for pair in pairs_of(forward=forward, reverse=b"TTTTCTTTGGGAACATCAGG")]
    code, words = finding_for(pairs, tmp_path)
    assert code == "primers_not_found" and "R1 often starts GTGYCAGCMGCCGCGGTAAT" in words
    advised = {"primer1": "GTGYCAGCMGCCGCGGTAAT", "primer2": "TTTTCTTTGGGAACATCAGG"}
    assert advised["primer2"] in words and streammerge.merge(io.BytesIO(interleaved(pairs)), **advised).merged == 80


@pytest.mark.parametrize("are_alike", [False, True])
def test_primers_that_are_gone_already(tmp_path, are_alike):
    pairs = [
        tuple(Read(read.name, read.bases[cut:], read.qualities[cut:]) for read, cut in zip(pair, (17, 21), strict=True))
        for pair in ([amplicon_pair()] * 40 if are_alike else pairs_of())
    ]
    assert "seem to be gone already" in finding_for(pairs, tmp_path)[1]
    assert b"gone already" in run("-q", *FLAGS, stdin=interleaved(pairs)).stderr


@pytest.mark.parametrize(
    ("reads", "options", "words"),
    [
        ({}, {"primer2": reverse_complement(REVERSE).decode()}, "reverse complement of --primer2"),
        ({}, {"primer2": "ATTACCGCGGCTGCTGG"}, "Only --primer1 is found"),
        ({}, {"primer1": "ACACTGACGACATGGTTCTACA" + FORWARD.decode()}, "Leave out any tail"),
        ({"spacers": (24, 0)}, {}, "cut it with --clip 2"),
    ],
)
def test_mistakes_that_the_reads_show(tmp_path, reads, options, words):
    assert words in finding_for(pairs_of(**reads), tmp_path, **options)[1]


def test_a_turned_r2_is_not_blamed_on_its_primer():
    pairs = [(first, second._replace(bases=reverse_complement(second.bases))) for first, second in pairs_of()]
    said = run(*FLAGS, stdin=interleaved(pairs)).stderr
    assert b"reverse-complemented" in said and b"--primer2" not in said


@pytest.mark.parametrize("turned", [0, 20, 40])
def test_trimmed_pairs_on_both_strands_get_a_notice(turned):
    pairs = pairs_of()
    mixed = interleaved([pair[::-1] for pair in pairs[:turned]] + pairs[turned:])
    assert (b"both strands" in run("trim", "-q", *FLAGS, stdin=mixed).stderr) == (turned == 20)
    merged = run(*FLAGS, stdin=mixed)
    assert b"both strands" not in merged.stderr
    assert [read.bases for read in parse(merged.stdout)] == [random_bases(200, seed) for seed in range(40)]


def test_a_panel_out_of_order(tmp_path):
    other = random_bases(20, 99)
    (tmp_path / "f.fa").write_bytes(b">a\n%s\n>b\n%s\n" % (FORWARD, other))
    (tmp_path / "r.fa").write_bytes(b">b\n%s\n>a\n%s\n" % (other[::-1], REVERSE))
    assert "same order" in finding_for(pairs_of(), tmp_path, primer1=tmp_path / "f.fa", primer2=tmp_path / "r.fa")[1]


def test_a_share_of_foreign_reads(tmp_path):
    pairs = pairs_of() + [pair_from(random_bases(200, seed), 150) for seed in range(20)]
    code, words = finding_for(pairs, tmp_path)
    assert code == "no_primer" and "gone" not in words


def test_swapped_inputs_are_no_fault_once_the_primers_set_the_strand():
    pairs = [(second._replace(name=b"r/2"), first._replace(name=b"r/1")) for first, second in pairs_of()]
    assert b"swapped" in run("-q", stdin=interleaved(pairs)).stderr
    assert not run("-q", *FLAGS, stdin=interleaved(pairs)).stderr
