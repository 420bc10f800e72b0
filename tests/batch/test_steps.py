"""The flags that do one step of a batch: --dry-run, --only, --from-shards and --summary-only."""

import csv
import json
import os

from streammerge.batch.steps import list_samples
from tests.support import error_of, interleaved, run


def test_a_dry_run_prints_a_sheet_and_writes_nothing(study, tmp_path):
    table = run("batch", "reads", "-o", "out", "--dry-run", cwd=tmp_path).stdout
    assert os.listdir(tmp_path) == ["reads"]
    rows = list(csv.DictReader(table.decode().splitlines(), delimiter="\t"))
    assert [row["sample"] for row in rows] == ["A", "A", "B", "C"]
    assert rows[2] == {"sample": "B", "fastq_1": "reads/B_R1.fq", "fastq_2": "reads/B_R2.fq", "prefix": "B"}
    (tmp_path / "sheet.tsv").write_bytes(table)
    assert run("batch", "sheet.tsv", "--dry-run", cwd=tmp_path).stdout.replace(b"./", b"") == table


def test_a_dry_runs_sheet_keeps_names_that_look_like_comments_or_formulas(tmp_path):
    names = ["#5", "'a", "-80", "=x"]
    for name in names:
        for mate in (1, 2):
            (tmp_path / f"{name}_R{mate}.fq").touch()
    (tmp_path / "sheet.tsv").write_bytes(run("batch", tmp_path, "--dry-run").stdout)
    assert [sample.name for sample in list_samples(str(tmp_path / "sheet.tsv"), None).samples] == names


def test_a_summary_refuses_options_that_the_reads_were_not_merged_with(study, tmp_path):
    command = "batch", study, "-o", tmp_path / "out"
    run(*command, "--clip", 3, "-m", "200M")
    pooling = *command, "--summary-only", "--pool", tmp_path / "all.fa"
    assert b"not made with this --clip" in run(*pooling, "--clip", 4, status=1).stderr
    assert not (tmp_path / "all.fa").exists()
    run(*pooling, "--clip", 3, "-m", "300M")
    assert (tmp_path / "all.fa").stat().st_size


def test_a_dry_run_fails_if_a_sample_would(study):
    (study / "D_R1.fq").touch()
    done = run("batch", study, "--dry-run", status=1)
    assert b"D_R1.fq has no mate" in done.stderr and b"D_R1" not in done.stdout and b"B_R1" in done.stdout


def test_samples_run_one_by_one_give_the_same_summary(study, tmp_path):
    out, whole = tmp_path / "out", tmp_path / "whole"
    run("batch", study, "-o", whole)
    run("batch", study, "-o", out, "--only", "B")
    assert sorted(os.listdir(out)) == ["B.json", "B.merged.fastq"]
    assert run("batch", study, "-o", out, "--summary-only", status=1).stderr.count(b"Merge its reads first") == 2
    for name in "AC":
        run("batch", study, "-o", out, "--only", name)
    run("batch", study, "-o", out, "--summary-only", "--multiqc", tmp_path / "qc")
    assert (out / "summary.tsv").read_text() == (whole / "summary.tsv").read_text()
    assert len(os.listdir(tmp_path / "qc")) == 9
    (out / "C.json").write_bytes((out / "B.json").read_bytes())
    assert "made from other files" in error_of("batch", study, "-o", out, "--summary-only", "-q")


def test_shards_are_joined_in_the_listed_order(study, pairs_of, tmp_path):
    for name, pairs in {"z": pairs_of["B"][:200], "a": pairs_of["B"][200:]}.items():
        (tmp_path / f"{name}.fq").write_bytes(interleaved(pairs))
    (tmp_path / "shards.csv").write_text("sample,fastq_1\nz,z.fq\na,a.fq\n")
    (tmp_path / "list").write_text("shards/z.json\nshards/a.json\n")
    run("batch", tmp_path / "shards.csv", "-o", tmp_path / "shards")
    join = ("batch", study, "-o", tmp_path / "out", "--only", "B", "--from-shards", tmp_path / "list")
    assert "z.unmerged_R1.fastq" in error_of(*join, "--keep-unmerged") and not os.listdir(tmp_path / "out")
    run(*join, "--full-reports")
    assert (tmp_path / "out/B.merged.fastq").read_bytes() == run(study / "B_R1.fq", study / "B_R2.fq").stdout
    assert json.loads((tmp_path / "out/B.json").read_text())["pairs"] == 500
    assert (tmp_path / "out/B.report.html").exists()
    (tmp_path / "list").write_text("shards/z.json\nshards/z.json\n")
    assert "once" in error_of(*join)


def test_steps_that_cannot_work_are_refused(study, tmp_path):
    batch = ("batch", study, "-o", tmp_path / "out")
    assert "no sample 'Z'" in error_of(*batch, "--only", "Z", status=2)
    assert "--only" in error_of(*batch, "--from-shards", "list", status=2)
    assert "drop one" in error_of(*batch, "--only", "A", "--summary-only", status=2)
