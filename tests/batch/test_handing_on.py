"""What a batch gives to DADA2 and QIIME 2: pairs, a manifest, the pairs left after each step, and blanks."""

import json

import pytest

from tests.batch.test_command import summary_of
from tests.kernels.trimming.test_panels import FORWARD, REVERSE, amplicon
from tests.report.test_sequence_counts import write_samples
from tests.support import error_of, pair_from, random_bases, run


def manifest_of(out):
    return [line.split("\t") for line in (out / "manifest.tsv").read_text().splitlines()]


@pytest.mark.parametrize("flags", [[], ["--follow", "--idle-timeout", 0]])
@pytest.mark.parametrize(("task", "word"), [("trim", "trimmed"), ("correct", "corrected")])
def test_a_task_does_for_each_sample_what_its_command_does(study, tmp_path, task, word, flags):
    for is_rerun in (False, True):  # into the input folder, where its own files must not pass for samples
        said = run("batch", study, "-o", study, "--task", task, "--min-length", 120, *flags).stderr
        assert (b"Skipped 3 samples" in said) == is_rerun and b"were kept" in said and b"--keep-unmerged" not in said
    alone = tmp_path / "1.fq", tmp_path / "2.fq"
    run(task, study / "B_R1.fq", study / "B_R2.fq", "-o", alone[0], "-O", alone[1], "--min-length", 120)
    files = [study / f"B.{word}_R{mate}.fastq" for mate in (1, 2)]
    assert [file.read_bytes() for file in files] == [file.read_bytes() for file in alone]
    manifest = manifest_of(study)
    assert manifest[0] == ["sample-id", "forward-absolute-filepath", "reverse-absolute-filepath"]
    assert manifest[2] == ["B", *map(str, files)]
    assert int(summary_of(study)["B"]["after_filters"]) == files[0].read_bytes().count(b"\n") // 4
    run("batch", study, "-o", study, "--summary-only")
    assert manifest_of(study) == manifest
    assert b"cannot be pooled" in run("batch", study, "-o", study, "--summary-only", "--pool", "-", status=1).stderr
    assert b"--task" in run("batch", study, "-o", study).stderr and not files[0].exists()
    assert manifest_of(study)[2] == ["B", str(study / "B.merged.fastq")]


@pytest.mark.parametrize(
    "flag", [["--pool", "a.fa"], ["--counts", "c"], ["--keep-unmerged"], ["--extend", 5], ["--max-n", 0]]
)
def test_what_needs_merged_reads_is_refused_by_name(study, tmp_path, flag):
    assert f"{flag[0]} does not go with" in error_of(
        "batch", study, "-o", tmp_path / "out", "--task", "trim", *flag, status=2
    )


def test_a_manifest_of_the_users_own_stays(study, tmp_path):
    sheet = f"sample-id\tforward-absolute-filepath\treverse-absolute-filepath\nB\t{study}/B_R1.fq\t{study}/B_R2.fq\n"
    (tmp_path / "manifest.tsv").write_text(sheet)
    assert b"no manifest for QIIME 2" in run("batch", tmp_path / "manifest.tsv", "-o", tmp_path).stderr
    assert (tmp_path / "manifest.tsv").read_text() == sheet


def test_a_batch_never_replaces_the_manifest_that_it_reads(study, tmp_path):
    run("batch", study, "-o", tmp_path / "out", "--task", "trim")
    before = manifest_of(tmp_path / "out")
    assert b"this batch's sheet" in run("batch", tmp_path / "out/manifest.tsv", "-o", tmp_path / "out").stderr
    assert manifest_of(tmp_path / "out") == before
    assert "same file" in error_of("batch", study, "-o", tmp_path, "--counts", tmp_path / "manifest.tsv", status=2)


def test_filtered_pairs_are_told_from_unmerged_ones(tmp_path):
    lengths = [130] * 10 + [500] * 2 + [40] * 5
    pairs = [amplicon(FORWARD[0], random_bases(length, seed), REVERSE[0]) for seed, length in enumerate(lengths)]
    write_samples(tmp_path / "in", A=pairs + [pair_from(random_bases(200, 1), 150)] * 3, empty=[])
    flags = "--primer1", FORWARD[0].decode(), "--primer2", REVERSE[0].decode(), "--min-length", 100
    for command in (("batch", "in", "-o", "out"), ("in/A_R1.fq", "in/A_R2.fq")):
        assert b"40.0% were filtered out, and 10.0% did not merge." in run(*command, *flags, cwd=tmp_path).stderr
    assert list(summary_of(tmp_path / "out")["A"].values())[-4:] == ["20", "17", "15", "10"]
    assert manifest_of(tmp_path / "out") == [
        ["sample-id", "absolute-filepath"],
        ["A", str(tmp_path / "out/A.merged.fastq")],
    ]


def test_a_blank_is_marked_for_many_reads_and_not_for_few(sample, tmp_path):
    sizes = {"A": 900, "B": 1000, "C": 1100, "neg1": 0, "neg2": 3, "neg3": 4, "neg4": 5, "neg5": 400}
    write_samples(tmp_path / "in", **{name: sample.pairs[:size] for name, size in sizes.items()})
    rows = (f"{name},in/{name}_R1.fq,in/{name}_R2.fq,{'TRUE' if 'neg' in name else 'sample'}\n" for name in sizes)
    (tmp_path / "sheet.csv").write_text("sample,fastq_1,fastq_2,control\n" + "".join(rows))
    for arguments in (["sheet.csv"], ["in", "--control", "neg*"]):
        run("batch", *arguments, "-o", "out", cwd=tmp_path)
        remarks = {name: row["remarks"] for name, row in summary_of(tmp_path / "out").items() if row["remarks"]}
        merged = json.loads((tmp_path / "out/B.json").read_text())["merged"]
        assert list(remarks) == ["neg5"] and f"samples have about {merged}" in remarks["neg5"]
        assert "Pairs, median</dt><dd>1,000<" in (tmp_path / "out/summary.html").read_text()
    assert b"no sample's name matches" in run("batch", "in", "-o", "out", "--control", "x*", cwd=tmp_path).stderr
