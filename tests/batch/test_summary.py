"""What the summary says about each sample."""

import html
import json
import re

from streammerge import Options, Statistics, merge
from streammerge.batch import summary_table
from streammerge.batch.jobs import BatchOptions
from streammerge.batch.samples import Sample
from streammerge.batch.summary_page import write_summary
from streammerge.messages import Message
from streammerge.report.findings.diagnosis import Finding, diagnose
from tests.batch.test_command import summary_of
from tests.support import fastq, pair_from, random_bases, run


def write_sample(folder, name, lengths):
    pairs = [pair_from(random_bases(length, seed), name=b"r%d" % seed) for seed, length in enumerate(lengths)]
    for mate in range(2):
        (folder / f"{name}_R{mate + 1}.fq").write_bytes(fastq(pair[mate] for pair in pairs))


def page_of(out):
    return html.unescape((out / "summary.html").read_text())


def test_the_first_ten_columns_keep_their_places_and_every_file_is_listed(study, tmp_path):
    (study / "D_R1.fq").touch()
    run("batch", study, "-o", tmp_path / "out", status=1)
    rows = summary_of(tmp_path / "out")
    released = "sample status pairs merged unmerged discarded percent_merged median_length main_loss remarks"
    assert list(rows["A"])[:10] == released.split()
    assert rows["B"]["files"] == f"{study}/B_R1.fq, {study}/B_R2.fq"
    for file in study.iterdir():
        assert str(file) in rows[file.name[0]]["files"] and str(file) in page_of(tmp_path / "out")


def test_notices_reach_their_rows_on_a_rerun_too(tmp_path):
    out = tmp_path / "out"
    for name in ("cut", "third", "plain"):
        write_sample(tmp_path, name, [160] * 600)
    (tmp_path / "third_R2.fq").rename(tmp_path / "third_R3.fq")
    files, packed = [tmp_path / f"cut_R{mate}.fq" for mate in (1, 2)], tmp_path / "cut_R1.fq.gz"
    merge(*files, unmerged=packed, unmerged2=tmp_path / "cut_R2.fq.gz", min_overlap=1000)
    packed.write_bytes(packed.read_bytes()[:-28])  # BGZF's end mark
    for file in files:
        file.unlink()
    for is_rerun in (False, True):
        said = run("batch", tmp_path, "-o", out).stderr.decode()
        (notice,) = json.loads((out / "cut.json").read_text())["notices"]
        rows = summary_of(out)
        assert ("Skipped 3" in said) == is_rerun and "truncated" in notice and said.count(notice) == 1
        assert rows["cut"]["notices"] == notice and notice in page_of(out) and not rows["plain"]["notices"]
        assert "R1 is merged with R3" in rows["third"]["notices"] and "R1 is merged with R3" in page_of(out)


def test_a_lone_sample_that_hardly_merges_is_marked_and_has_the_findings_of_a_single_run(tmp_path):
    write_sample(tmp_path, "long", [400] * 99 + [160])
    said = run("batch", tmp_path, "-o", tmp_path / "out").stderr.decode()
    assert "next to nothing merged" in summary_of(tmp_path / "out")["long"]["remarks"] and "next to nothing" in said
    findings = diagnose(merge(tmp_path / "long_R1.fq", tmp_path / "long_R2.fq"), Options())
    assert findings
    for finding in findings:
        assert finding.cause in said and finding.cause in page_of(tmp_path / "out")


def test_joined_pairs_stand_apart(tmp_path):
    write_sample(tmp_path, "A", [400] * 3 + [160])
    said = run("batch", tmp_path, "-o", tmp_path / "out", "--join-unmerged", 10).stderr.decode()
    headline, row = "25.0% of 4 pairs merged and 75.0% were joined", summary_of(tmp_path / "out")["A"]
    assert headline in said and headline in page_of(tmp_path / "out")
    assert (row["merged"], row["percent_merged"], row["joined"]) == ("4", "100.00", "3")


def test_findings_have_codes_and_are_not_repeated_after_a_notice(tmp_path, monkeypatch):
    findings = [Finding(code=code, cause=f"Cause <{code}>.", remedy="Remedy.") for code in ("one", "two")]
    monkeypatch.setattr(summary_table, "diagnose", lambda *_: findings)
    statistics = Statistics(reasons={"overlapped": 1}, notices=(Message("one", "Cause <one>. Remedy."),))
    write_summary(
        BatchOptions(str(tmp_path)), [summary_table.row_of(Sample("A"), statistics, Options())], [], Options()
    )
    assert summary_of(tmp_path)["A"]["findings"] == "one,two"
    page = (tmp_path / "summary.html").read_text()
    assert page.count("Cause &lt;one&gt;.") == page.count("Cause &lt;two&gt;.") == 1


def test_a_missing_mate_fails_its_sample_until_orphans_are_kept(tmp_path):
    write_sample(tmp_path, "A", [160] * 5)
    second, out = tmp_path / "A_R2.fq", tmp_path / "out"
    lines = second.read_bytes().splitlines(keepends=True)
    second.write_bytes(b"".join(lines[:4] + lines[8:]))
    assert b"--keep-orphans" in run("batch", tmp_path, "-o", out, status=1).stderr
    assert b"Did you mean --keep-orphans?" in run("batch", tmp_path, "-o", out, "--orphans", "x", status=2).stderr
    for _ in ("first run", "rerun"):
        run("batch", tmp_path, "-o", out, "--keep-orphans")
        row = summary_of(out)["A"]
        assert (row["merged"], row["notices"]) == ("4", "set aside 1 read with no mate.")
        assert (out / "A.orphans.fastq").read_bytes().startswith(b"@r1")
    said = run(tmp_path / "A_R1.fq", second, "--orphans", out / "alone.fq", "--html", out / "page.html").stderr
    assert b"1 read with no mate" in said and "Reads with no mate" in (out / "page.html").read_text()


def test_what_many_samples_share_is_said_once(tmp_path):
    def row(number):
        findings = [Finding("dimers", f"Dimers in <{number}>%.", "Clean the library.")]
        return summary_table.Row(f"s{number}", None, 9, 9, findings=findings, notices=["R1 is merged with R3."])

    failed = [summary_table.Row(name, "It has no mate.") for name in ("x", "y")]
    write_summary(BatchOptions(str(tmp_path)), [*map(row, range(92)), *failed], [], Options())
    page = (tmp_path / "summary.html").read_text()
    unfolded = re.sub(r"</summary>.*?</details>", "", page)
    assert [unfolded.count(words) for words in ("Clean the", "merged with R3", "no mate", ">92 samples<")] == [
        1,
        1,
        1,
        2,
    ]
    assert "s91: <b>Dimers in &lt;91&gt;%.</b>" in page and "s90, s91" in page and "<script" not in page
