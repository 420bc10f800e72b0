import json
import os
import subprocess
import sys
import time
from collections import Counter

import pytest

from benchmarks.simulate import NEXTERA
from streammerge import __version__
from streammerge.errors import InputError
from streammerge.options import Options
from streammerge.report.report_files import ReportFiles
from streammerge.report.statistics import Statistics
from tests.support import COMMAND, environment, error_of, interleaved, pair_from, parse, random_bases, run


def wait_for(path, holds):
    deadline = time.monotonic() + 60
    while not (path.exists() and holds(path.read_text())):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_json_and_histogram_agree_with_the_reads(sample, tmp_path):
    reports = ("--json", tmp_path / "r.json", "--histogram", tmp_path / "r.tsv")
    merged = parse(run(sample.r1, sample.r2, "--min-length", 100, *reports).stdout)
    lengths = Counter(len(read.bases) for read in merged)
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["schema_version"], report["status"], report["sample"]) == (1, "complete", sample.r1.parent.name)
    assert report["versions"]["streammerge"] == __version__ and report["options"]["min_length"] == 100
    assert report["merged"] == len(merged) and report["discarded"] == report["reasons"]["too_short"] > 0
    assert report["merged"] + report["unmerged"] + report["discarded"] == report["pairs"] == 5000
    assert report["lengths"] == {str(length): count for length, count in lengths.items()}
    assert report["survey"]["kit"] == "Illumina TruSeq"
    rows = "".join(f"{length}\t{count}\n" for length, count in sorted(lengths.items()))
    assert (tmp_path / "r.tsv").read_text() == "length\tpairs\n" + rows
    assert sorted(os.listdir(tmp_path)) == ["r.json", "r.tsv"]


def test_the_survey_finds_a_bad_cycle_and_the_adapters():
    pairs = [pair_from(random_bases(70, seed), adapters=NEXTERA) for seed in range(200)]
    for number, (first, second) in enumerate(pairs[:50]):
        wrong = b"A" if first.bases[9:10] != b"A" else b"C"
        pairs[number] = first._replace(bases=first.bases[:9] + wrong + first.bases[10:]), second
    done = run("-o", "/dev/null", "--json", "-", "--max-expected-errors", "inf", stdin=interleaved(pairs))
    survey = json.loads(done.stdout, parse_constant=pytest.fail)["survey"]
    assert survey["r1"]["mismatch_rate_by_cycle"] == [0] * 9 + [0.25] + [0] * 60
    assert survey["r2"]["mismatch_rate_by_cycle"] == [0] * 60 + [0.25] + [0] * 9
    assert [survey[mate]["adapter"].encode() for mate in ("r1", "r2")] == [adapter[:30] for adapter in NEXTERA]
    assert survey["kit"] == "Illumina Nextera" and survey["quality_pairs"] == [[37, 37, 14_000, 50]]


@pytest.mark.parametrize("option", ["--json", "--html", "--histogram", "--multiqc"])
def test_an_unwritable_report_stops_the_run_before_it_starts(sample, tmp_path, option):
    (tmp_path / "file").touch()
    done = run(sample.interleaved, option, tmp_path / "file" / "report", status=1)
    assert not done.stdout and b"file/report" in done.stderr


def test_a_report_cannot_overwrite_an_input(sample):
    assert "would overwrite" in error_of(sample.interleaved, "--html", sample.interleaved, status=2)


def test_a_failed_run_on_files_leaves_older_reports(sample, tmp_path):
    (tmp_path / "cut.fq").write_bytes(sample.interleaved.read_bytes()[:-40])
    (tmp_path / "r.json").write_text("older")
    run(tmp_path / "cut.fq", "--json", tmp_path / "r.json", "--html", tmp_path / "r.html", status=1)
    assert (tmp_path / "r.json").read_text() == "older" and sorted(os.listdir(tmp_path)) == ["cut.fq", "r.json"]


@pytest.mark.parametrize("older", [None, "older"])
def test_a_failure_restores_reports_that_were_refreshed(tmp_path, older):
    path = tmp_path / "r.json"
    if older:
        path.write_text(older)
    with pytest.raises(InputError), ReportFiles(Options(json=path), "sample", atomic=True) as reports:
        for pairs in (1, 2):
            reports.refresh(Statistics(reasons={"overlapped": pairs}))
            assert json.loads(path.read_text())["pairs"] == pairs
        raise InputError
    assert [file.read_text() for file in tmp_path.iterdir()] == ([older] if older else [])


def test_a_failed_run_on_a_stream_says_so(sample, tmp_path):
    reports = ("--json", tmp_path / "r.json", "--html", tmp_path / "r.html")
    done = run(*reports, stdin=sample.interleaved.read_bytes()[:-40], status=1)
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["status"], report["pairs"], report["merged"]) == ("failed", 4999, len(parse(done.stdout)))
    assert report["error"] in done.stderr.decode()
    assert "The run failed." in (tmp_path / "r.html").read_text()


def test_reports_are_refreshed_while_following(sample, tmp_path):
    report, page, marker = tmp_path / "r.json", tmp_path / "r.html", tmp_path / "done"
    arguments = [sample.interleaved, "--follow", "--until", marker, "-qo", os.devnull, "--json", report, "--html", page]
    with subprocess.Popen([*COMMAND, *arguments], env=environment()) as process:
        try:
            wait_for(report, lambda text: json.loads(text)["pairs"] == 5000)
            wait_for(page, lambda text: "of 5,000" in text)
            assert json.loads(report.read_text())["status"] == "running" and '"refresh"' in page.read_text()
        finally:
            marker.touch()
    assert process.returncode == 0
    assert json.loads(report.read_text())["status"] == "complete" and '"refresh"' not in page.read_text()


def test_reports_are_refreshed_while_learning(sample, tmp_path):
    report, page, marker = tmp_path / "r.json", tmp_path / "r.html", tmp_path / "done"
    arguments = [sample.interleaved, "--follow", "--until", marker, "-qo", os.devnull, "--json", report, "--html", page]
    with subprocess.Popen([*COMMAND, *arguments, "--profile", "auto"], env=environment()) as process:
        try:
            wait_for(report, lambda text: json.loads(text)["learning"] == {"pairs": 5000})
            wait_for(page, lambda text: "Learning a profile." in text and "5,000 pairs so far" in text)
            running = json.loads(report.read_text())
            assert (running["status"], running["pairs"], running["findings"]) == ("running", 0, [])
        finally:
            marker.touch()
    final = json.loads(report.read_text())
    assert (process.returncode, final["status"], final["learning"], final["pairs"]) == (0, "complete", None, 5000)


def test_a_signal_ends_the_wait_for_a_reports_reader(sample, tmp_path):
    os.mkfifo(tmp_path / "fifo")
    expected = run(sample.interleaved).stdout
    command = [*COMMAND, sample.interleaved, "--json", tmp_path / "fifo"]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.read(len(expected)) == expected
            time.sleep(0.5)
            process.terminate()
            assert process.wait(30) == 143
        finally:
            process.kill()


def test_a_run_without_reports_imports_none(sample):
    script = "import sys; from streammerge.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, sample.interleaved, "-qo", os.devnull]
    modules = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True).stdout.split()
    loaded = {name.split(".")[2] for name in modules if name.startswith("streammerge.report.")}
    assert "report_files" in loaded and not loaded & {"survey", "json_report", "html", "page", "wording"}


def test_a_plain_run_loads_no_library_that_it_has_no_use_for(sample):
    command = [sys.executable, "-X", "importtime", "-m", "streammerge", sample.interleaved, "-qo", os.devnull]
    times = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in times.splitlines()}
    assert "asyncio" in loaded and not loaded & {"_ssl", "uvloop", "numpy", "isal"}
