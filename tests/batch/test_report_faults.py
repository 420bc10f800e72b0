"""An unforeseen exception in one sample's report fails that sample, and costs no reads."""

import subprocess
import sys

import pytest

from tests.batch.test_command import summary_of
from tests.support import environment, run

# Runs the command with one function made to raise for the sample B.
WITH_FAULT = """
from streammerge.batch import {module} as module
from streammerge.cli.main import run

real = module.{function}

def faulty(first, *more, **named):
    if {is_b}:
        raise TypeError("two\\nlines")
    return real(first, *more, **named)

module.{function} = faulty
run()
"""
REPORT = "state", "json_report", "first.sample == 'B'"
ROW = "summary_table", "diagnose", "'B_R1' in first.inputs[0]"
PAGE = "summary_page", "_samples", "any(row.name == 'B' for row, _ in first)"


@pytest.mark.parametrize(
    ("fault", "flags"),
    [
        (REPORT, ()),
        (ROW, ()),
        (PAGE, ()),
        (ROW, ("--summary-only",)),
        (ROW, ("--follow", "--idle-timeout", "2")),
        (PAGE, ("--follow", "--idle-timeout", "2")),
    ],
)
def test_the_fault_fails_one_sample_and_keeps_its_reads(study, tmp_path, fault, flags):
    out = tmp_path / "out"
    if "--summary-only" in flags:
        run("batch", study, "-o", out)
    program = WITH_FAULT.format(**dict(zip(("module", "function", "is_b"), fault, strict=True)))
    command = [sys.executable, "-c", program, "batch", study, "-o", out, "-q", *flags]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "error: sample B: cannot make" in line and "TypeError" in line
    assert [row["status"] for row in summary_of(out).values()] == ["complete", "failed", "complete"]
    assert "1 sample failed" in (out / "summary.html").read_text()
    assert (out / "B.merged.fastq").read_bytes() == run(study / "B_R1.fq", study / "B_R2.fq").stdout
