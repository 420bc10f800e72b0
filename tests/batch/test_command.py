import csv
import gzip
import json
import os
import signal
import subprocess
import time

import psutil
import pytest

from streammerge.batch.summary_table import Row, find_outliers
from tests.report.html.browser import in_chromium, needs_chromium
from tests.support import COMMAND, environment, error_of, interleaved, run


def summary_of(out):
    lines = (out / "summary.tsv").read_text().splitlines()
    return {row["sample"]: row for row in csv.DictReader(lines, delimiter="\t")}


def rewritten_by(out, *arguments, **more):
    """The samples that a run merges again."""
    before = {path: path.stat().st_ino for path in out.glob("*.json")}
    run("batch", *arguments, "-o", out, **more)
    return {path.stem for path in out.glob("*.json") if before.get(path) != path.stat().st_ino}


@pytest.mark.parametrize("resources", [("-j", 2), ("-j", 1, "-m", "120M")])
def test_each_sample_is_as_if_run_alone(study, pairs_of, tmp_path, resources):
    out, alone = tmp_path / "out", tmp_path / "alone"
    run("batch", study, "-o", out, "-z", "--keep-unmerged", "--keep-discarded", "--min-length", 100, *resources)
    for name, pairs in pairs_of.items():
        files = {"-o": "merged", "-u": "unmerged_R1", "-U": "unmerged_R2", "--discarded": "discarded", "--json": "json"}
        outputs = [f"{flag}={alone}.{kind}" for flag, kind in files.items()]
        run("--min-length", 100, *outputs, stdin=interleaved(pairs))
        expected = json.loads(alone.with_suffix(f".{files.pop('--json')}").read_text())
        for kind in files.values():
            written = gzip.decompress((out / f"{name}.{kind}.fastq.gz").read_bytes())
            assert written == alone.with_suffix(f".{kind}").read_bytes()
        report = json.loads((out / f"{name}.json").read_text())
        assert (report["reasons"], report["lengths"]) == (expected["reasons"], expected["lengths"])
        assert summary_of(out)[name]["merged"] == str(expected["merged"])


@pytest.mark.parametrize("options", [("--profile", "auto"), ("--method", "pear"), ("--extend", 50)])
def test_what_is_learnt_from_one_sample_does_not_reach_the_next(study, tmp_path, options):
    run("batch", study, "-o", tmp_path, "-j", 1, *options)
    assert (tmp_path / "C.merged.fastq").read_bytes() == run(study / "C.1.fq", study / "C.2.fq", *options).stdout


def test_bad_samples_do_not_stop_the_rest(study, tmp_path):
    out, cut = tmp_path / "out", study / "A_S1_L002_R2_001.fastq.gz"
    whole = cut.read_bytes()
    cut.write_bytes(whole[:-500])
    (study / "D_R1.fq").touch()
    errors = run("batch", study, "-o", out, "-q", status=1).stderr.decode().splitlines()
    assert len(errors) == 2 and "D_R1.fq has no mate" in errors[0] and "truncated" in errors[1]
    assert [row["status"] for row in summary_of(out).values()] == ["failed", "complete", "complete", "failed"]
    assert {name.split(".")[0] for name in os.listdir(out)} == {"B", "C", "summary", "manifest"}
    cut.write_bytes(whole)
    (study / "D_R1.fq").unlink()
    assert rewritten_by(out, study) == {"A"}


def test_a_rerun_does_only_what_has_changed(study, tmp_path):
    out = tmp_path / "out"
    assert rewritten_by(out, study) == {"A", "B", "C"}
    summary = summary_of(out)
    assert rewritten_by(out, study, "-j", 1, "-m", "200M") == set() and summary_of(out) == summary
    os.utime(study / "B_R2.fq", (1, 1))
    (out / "C.merged.fastq").write_text("")
    assert rewritten_by(out, study) == {"B", "C"}
    (out / "A.json").write_text((out / "A.json").read_text().replace('"format_version": 2', '"format_version": 3'))
    (out / "B.json").write_text("[")
    assert rewritten_by(out, study) == {"A", "B"}
    for change in (["--force"], ["--keep-unmerged"], ["--keep-unmerged", "--min-overlap", 30]):
        assert rewritten_by(out, study, *change) == {"A", "B", "C"}


def test_full_reports(study, tmp_path):
    run("batch", study, "-o", study, "--full-reports", "--multiqc", tmp_path / "qc")
    assert json.loads((study / "A.json").read_text())["survey"]["kit"] == "Illumina TruSeq"
    assert "Errors by cycle" in (study / "B.report.html").read_text() and len(os.listdir(tmp_path / "qc")) == 9


@needs_chromium
def test_names_stay_text_and_stay_inside(study, tmp_path):
    names = ["../escape", "=SUM(1)", "<img src=x>", "tab\there"]
    with open(study / "sheet.csv", "w", newline="") as file:
        rows = [(name, "B_R1.fq", "B_R2.fq") for name in names]
        csv.writer(file).writerows([("sample", "fastq_1", "fastq_2"), *rows, ("<i>lost", "<u>.fq", "")])
    run("batch", study / "sheet.csv", "-o", tmp_path / "out", status=1)
    assert sorted(os.listdir(tmp_path)) == ["out", "reads"] and len(list(tmp_path.glob("out/*.merged.fastq"))) == 4
    assert list(summary_of(tmp_path / "out")) == ["../escape", "'=SUM(1)", "<img src=x>", "tab\\there", "<i>lost"]
    page = in_chromium(tmp_path / "out/summary.html")
    assert "<img src=x>" in page.text and "1 sample failed" in page.text and not {"img", "i", "u"} & set(page.tags)


def test_an_output_cannot_overwrite_another_samples_input(sample, tmp_path):
    (tmp_path / "A.merged.fastq").write_bytes(interleaved(sample.pairs[:5]))
    (tmp_path / "s.csv").write_text(f"sample,fastq_1\nA,{sample.interleaved}\nB,A.merged.fastq\n")
    assert "would overwrite" in error_of("batch", tmp_path / "s.csv", "-o", tmp_path, status=2)


def test_a_name_that_the_locale_cannot_spell(study, tmp_path):
    (study / "é.fq").symlink_to("B_R1.fq")
    (study / "s.csv").write_bytes("sample,fastq_1,fastq_2,note\nCafé,é.fq,B_R2.fq,a\0b\n".encode())
    run("batch", study / "s.csv", "-o", tmp_path, env={"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0})
    assert (tmp_path / "Café.merged.fastq").stat().st_size


def test_refusals(study, tmp_path):
    assert "a folder to write to" in error_of("batch", study, status=2)
    assert "too little" in error_of("batch", study, "-o", tmp_path / "out", "-m", "20M", status=2)
    assert "no files named like" in error_of("batch", tmp_path / "out", "-o", tmp_path / "other")
    assert "cannot make the folder" in error_of("batch", study, "-o", study / "B_R1.fq")


@pytest.mark.parametrize(("victim", "status"), [("parent", 128 + signal.SIGTERM), ("worker", 1)])
def test_a_stopped_batch_keeps_what_it_finished(study, tmp_path, victim, status):
    out = tmp_path / "out"
    for mate in (1, 2):
        os.mkfifo(study / f"stalled_R{mate}.fq")
    with subprocess.Popen([*COMMAND, "batch", study, "-o", out], env=environment()) as process:
        try:
            while len(list(out.glob("*.json"))) < 3 and process.poll() is None:
                time.sleep(0.02)
            process.terminate() if victim == "parent" else psutil.Process(process.pid).children()[0].kill()
            assert process.wait(30) == status
        finally:
            process.kill()
    for path in study.glob("stalled*"):
        path.unlink()
    assert not list(out.glob(".*")) and rewritten_by(out, study) == set()


def test_outliers():
    usual = [Row(f"s{n}", None, 1000 + n, 950 + n, median_length=253, main_loss="no_overlap") for n in range(9)]
    changes = [{"pairs": 50, "merged": 48}, {"merged": 600}, {"median_length": 60}, {"pairs": 0}, {"merged": 920}]
    remarks = find_outliers([*usual, *(usual[0]._replace(**change) for change in changes), Row("x", "failed")])
    assert [list(remark) for remark in remarks] == [[]] * 9 + [["pairs"], ["merged"], ["length"], ["pairs"], [], []]
