"""No fault in making a report costs the reads, or the other reports."""

import errno
import json
import os
import subprocess
import sys

import pytest

from streammerge import Options, OutputError, Statistics, merge
from streammerge.errors import InputError
from streammerge.files.atomic import AtomicFile
from streammerge.report import json_report
from streammerge.report.report_files import ReportFiles
from tests.stream.support import linux_only
from tests.support import environment, error_of

MULTIQC = {kind: f"A_streammerge_{kind}_mqc.json" for kind in ("general", "outcomes", "lengths")}
REPORTS = {"r.json", "r.html", "r.tsv", *MULTIQC.values()}
FLAGS = "-o m.fq --sample A --json r.json --html r.html --histogram r.tsv --multiqc ."
SCRIPT = """
import pkgutil, sys
from streammerge.cli.main import run
from streammerge.run import sample

def fail(*_, **__):
    raise TypeError("injected")

sample._REPORT_EVERY = 0
owner, name = sys.argv.pop(1).rsplit(".", 1)
setattr(pkgutil.resolve_name("streammerge." + owner), name, fail)
run()
"""


@pytest.mark.parametrize(
    ("broken", "named", "lost"),
    [
        ("report.html.run_page.run_page", "the report r.html", {"r.html"}),
        ("report.json_report.json_report", "the report r.json", {"r.json"}),
        ("report.json_report.length_table", "the report r.tsv", {"r.tsv"}),
        ("report.multiqc.outcomes", MULTIQC["outcomes"], {MULTIQC["outcomes"]}),
        ("report.report_files.write_whole", "a refresh of the report r.json", set()),
        ("report.terminal.summarize", "the summary", set()),
        ("report.findings.diagnosis.diagnose", "the report r.html and the summary", {"r.json", "r.html"}),
        ("run.sample.input_faults", "the findings", set()),
        ("run.watches.FlatQualityWatch.see", "the findings", set()),
        ("run.totals.RunTotals.statistics", "the reports", REPORTS),
    ],
)
def test_an_unforeseen_fault(sample, expected, tmp_path, broken, named, lost):
    for name in REPORTS:
        (tmp_path / name).write_text("older")
    command = [sys.executable, "-c", SCRIPT, broken, sample.interleaved, *FLAGS.split()]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    *summary, line = done.stderr.splitlines()
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert line.startswith("streammerge: error: the reads are complete, but ")
    assert line.endswith(f"{named} failed: TypeError('injected'). Please report this.")
    assert bool(summary) == ("summary" not in named and lost != REPORTS)
    assert (tmp_path / "m.fq").read_bytes() == expected
    assert set(os.listdir(tmp_path)) == {"m.fq", *REPORTS} - lost
    assert all((tmp_path / name).read_text() != "older" for name in REPORTS - lost)
    assert "r.json" in lost or json.loads((tmp_path / "r.json").read_text())["status"] == "complete"


@linux_only
def test_a_full_disk(sample, expected, tmp_path):
    line = error_of(sample.interleaved, "-qo", "m.fq", "--json", "/dev/full", "--html", "r.html", cwd=tmp_path)
    assert "the reads are complete, but the report /dev/full failed" in line and "Free some space" in line
    assert (tmp_path / "m.fq").read_bytes() == expected and (tmp_path / "r.html").exists()


def test_a_report_that_cannot_be_put_in_place(sample, expected, tmp_path, monkeypatch):
    def commit(file, original=AtomicFile.commit):
        if file._path.endswith("r.html"):
            raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))
        original(file)

    monkeypatch.setattr(AtomicFile, "commit", commit)
    (tmp_path / "r.html").write_text("older")
    with pytest.raises(OutputError, match=r"the reads are complete, but the report \S+r\.html failed"):
        merge(sample.r1, sample.r2, tmp_path / "m.fq", html=tmp_path / "r.html", histogram=tmp_path / "r.tsv")
    assert (tmp_path / "m.fq").read_bytes() == expected and sorted(os.listdir(tmp_path)) == ["m.fq", "r.tsv"]


def test_a_fault_in_reporting_a_failure_does_not_hide_it(tmp_path, monkeypatch):
    options = Options(json=tmp_path / "r.json", html=tmp_path / "r.html")
    with pytest.raises(InputError), ReportFiles(options, "A", atomic=False) as reports:
        reports.refresh(Statistics())
        monkeypatch.setattr(json_report, "json_report", None)
        raise InputError
    assert os.listdir(tmp_path) == ["r.html"]
