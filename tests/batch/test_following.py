import gzip
import json
import os
import signal
import time
import zlib

import pytest

from streammerge.batch import folder_watch, state
from streammerge.batch.folder_watch import FolderWatch
from streammerge.batch.jobs import BatchOptions, job_for
from streammerge.batch.records import UnusableReport, origin_of
from streammerge.batch.samples import Sample
from streammerge.batch.trust import verified_for_rerun
from streammerge.files.codecs import GZIP
from streammerge.options import Options
from tests.batch.following import (
    append,
    assert_same_as_a_batch_afterwards,
    bgzf_blocks,
    finish,
    following,
    wait_for,
    write_pair,
)
from tests.batch.test_command import summary_of
from tests.support import error_of, fastq, run


def test_a_folder_that_a_slow_writer_fills(sample, tmp_path):
    folder, out, marker, pairs = tmp_path / "run", tmp_path / "out", tmp_path / "done", sample.pairs
    options = "-z", "--keep-unmerged", "--multiqc", out / "qc", "--pool", out / "all.fa"
    texts = [fastq(pair[mate] for pair in pairs[:400]) for mate in range(2)]
    whole = {f"plain_R{mate + 1}.fq": texts[mate] for mate in range(2)}
    whole |= {f"gz_R{mate + 1}.fq.gz": gzip.compress(texts[mate]) for mate in range(2)}
    whole |= {f"bgzf_R{mate + 1}.fq.gz": b"".join(bgzf_blocks(pairs[:400], mate)) + GZIP.ending() for mate in range(2)}
    cuts = {name: len(content) // 2 + 7 for name, content in whole.items()}
    arrived = {
        name: zlib.decompressobj(31).decompress(whole[name][:cut]) for name, cut in cuts.items() if "gz_" in name
    }
    in_gzip = min(text.count(b"\n") // 4 for text in arrived.values())
    in_plain = min(text[: len(text) // 2 + 7].count(b"\n") // 4 for text in texts)
    cuts |= {f"bgzf_R{mate + 1}.fq.gz": len(b"".join(bgzf_blocks(pairs[:200], mate))) for mate in range(2)}
    with following(folder, out, "--until", marker, *options) as process:
        wait_for(process, out)
        folder.mkdir()
        for name, content in whole.items():
            append(folder / name, content[: cuts[name]])
        write_pair(folder, "empty_R{}.fq", [])
        (folder / "lone_R1.fq").write_bytes(texts[0])
        write_pair(folder, "lanes_S1_L002_R{}_001.fastq.gz", pairs[500:800], gzip.compress)
        write_pair(folder, "cut_R{}.fq", pairs[:100])
        write_pair(folder, "moved_R{}.part.fq", pairs[:10])
        write_pair(folder / "x", "twin_R{}.fq", pairs[:20])
        waiting = {"plain": in_plain, "gz": in_gzip, "bgzf": 200, "empty": "No reads", "lone": "no mate"}
        wait_for(process, out, **waiting, lanes=300, cut=100, twin=20, **{"moved.part": 10})
        page = (out / "summary.html").read_text()
        assert "Still running" in page and 'http-equiv="refresh"' in page and "ailed" not in page
        assert {json.loads(path.read_text())["status"] for path in out.glob("*.json")} == {"running"}
        assert (out / "lanes.merged.fastq.gz").exists() and not (out / "all.fa").exists()

        for name, content in whole.items():
            append(folder / name, content[cuts[name] :])
        (folder / "lone_R2.fq").write_bytes(texts[1])
        write_pair(folder, "lanes_S1_L001_R{}_001.fastq.gz", pairs[800:900], gzip.compress)
        write_pair(folder / "y", "twin_R{}.fq", pairs[20:50])
        for mate in range(2):
            append(folder / f"cut_R{mate + 1}.fq", fastq(pair[mate] for pair in pairs[100:400]))
            (folder / f"moved_R{mate + 1}.part.fq").rename(folder / f"moved_R{mate + 1}.fq")
        merged = dict.fromkeys(("plain", "gz", "bgzf", "lone", "lanes", "cut"), 400)
        wait_for(process, out, **merged, empty="No reads", moved=10, x_twin=20, y_twin=30)
        write_pair(folder, "last_R{}.fq", pairs[:30])
        marker.touch()
        said = finish(process)
    assert "error" not in said and "Skipped" not in said and len(summary_of(out)) == 11
    assert_same_as_a_batch_afterwards(folder, out, *options)


def test_a_sample_whose_late_lane_stays_damaged_fails_and_leaves_no_reads(sample, tmp_path):
    folder, out, marker = tmp_path / "run", tmp_path / "out", tmp_path / "done"
    write_pair(folder, "A_S1_L001_R{}_001.fastq.gz", sample.pairs[:100], gzip.compress)
    with following(folder, out, "--until", marker) as process:
        wait_for(process, out, A=100)
        write_pair(folder, "A_S1_L002_R{}_001.fastq.gz", sample.pairs[:100], lambda text: gzip.compress(text)[:-50])
        marker.touch()
        assert finish(process, status=1).count("truncated") == 1
    assert_same_as_a_batch_afterwards(folder, out, status=1)


def test_after_a_kill_it_carries_on(sample, tmp_path):
    folder, out, marker = tmp_path / "run", tmp_path / "out", tmp_path / "done"
    for name in ("kept", "grown", "twin"):
        write_pair(folder / "x", name + "_R{}.fq", sample.pairs[:100])
    with following(folder, out, "--until", marker) as process:
        wait_for(process, out, kept=100, grown=100, twin=100)
    before = (out / "kept.merged.fastq").stat().st_ino
    assert b"finished run" in run("batch", folder, "-o", out, "--summary-only", status=1).stderr
    write_pair(folder / "x", "grown_R{}.fq", sample.pairs[:200])
    write_pair(folder / "y", "twin_R{}.fq", sample.pairs[:50])
    marker.touch()
    assert b"Skipped 1 sample" in run("batch", folder, "-o", out, "--follow", "--until", marker).stderr
    assert (out / "kept.merged.fastq").stat().st_ino == before
    assert_same_as_a_batch_afterwards(folder, out)


def test_reads_that_a_kill_left_without_their_report_are_withdrawn_too(sample, tmp_path):
    report = str(tmp_path / "A.json")
    job = job_for(Sample("A", [(str(sample.r1), str(sample.r2))]), Options(), BatchOptions(str(tmp_path)))
    state.announce(report, job, origin_of(job))
    with pytest.raises(UnusableReport):
        verified_for_rerun(report, job)
    (tmp_path / "A.merged.fastq").touch()
    for source, left in ((tmp_path / "another run", 2), (sample.r1.parent, 0)):
        state.withdraw_outdated(str(source), [], Options(), BatchOptions(str(tmp_path)))
        assert len(os.listdir(tmp_path)) == left


def test_ctrl_c_stops_it_and_a_plain_batch_finishes(study, tmp_path):
    out = tmp_path / "out"
    with following(study, out) as process:
        wait_for(process, out, A=4000, B=500, C=500)
        process.send_signal(signal.SIGINT)
        assert finish(process, 128 + signal.SIGINT).splitlines()[1].startswith("streammerge: stopped.")
    page = (out / "summary.html").read_text()
    assert "Stopped before the end" in page and "refresh" not in page
    for mate in (1, 2):
        (study / f"C.{mate}.fq").rename(study / f"D.{mate}.fq")
    assert b"Skipped 2 samples" in run("batch", study, "-o", out).stderr
    assert_same_as_a_batch_afterwards(study, out)


@pytest.mark.parametrize("inside", ["out", "."])
def test_the_output_may_lie_in_a_folder_that_does_not_exist_yet(sample, tmp_path, inside):
    folder, marker = tmp_path / "run", tmp_path / "done"
    write_pair(tmp_path / "staged", "A_R{}.fq", sample.pairs[:100])
    with following(folder, folder / inside, "--until", marker, "--force") as process:
        assert b"does not exist yet" in process.stderr.readline()
        time.sleep(0.5)
        assert not folder.exists()
        (tmp_path / "staged").rename(folder)
        wait_for(process, folder / inside, A=100)
        inode = (folder / inside / "A.merged.fastq").stat().st_ino
        marker.touch()
        assert "left out" not in finish(process)
    assert summary_of(folder / inside)["A"]["status"] == "complete"
    assert (folder / inside / "A.merged.fastq").stat().st_ino == inode


def test_an_idle_folder_ends_it_even_with_the_output_inside_and_k_mers(study):
    run("batch", study, "-o", study, "--follow", "--idle-timeout", 1.5, "--extend", 20)
    assert [row["status"] for row in summary_of(study).values()] == ["complete"] * 3
    assert b"Skipped 3 samples" in run("batch", study, "-o", study, "--extend", 20).stderr


def test_what_keeps_a_folder_from_ending(tmp_path, monkeypatch):
    clock = [0]
    monkeypatch.setattr(folder_watch.time, "monotonic", lambda: clock[0])
    watch = FolderWatch(str(tmp_path), str(tmp_path / "out"), tmp_path / "done", 10)
    (tmp_path / "out").mkdir()

    def ends_after(seconds, growing):
        clock[0] += seconds
        append(tmp_path / growing, b"more")
        watch.look()
        return watch.has_ended

    assert not any(ends_after(20, name) for name in ("A_R1.fq", ".A_R2.fq.gz.x7Yz", "cycle1.cbcl"))
    assert not ends_after(9, "out/summary.html") and ends_after(1, "out/summary.html")
    (tmp_path / "done").touch()
    assert not ends_after(5, ".A_R2.fq.gz.x7Yz") and ends_after(5, "log.txt")


def test_refusals(study, tmp_path):
    def refusal(*arguments, source=study, status=2):
        return error_of("batch", source, "-o", tmp_path / "out", "-q", *arguments, status=status)

    assert "add --follow" in refusal("--until", "done")
    assert "give the folder" in refusal("--follow", source=study / "B_R1.fq")
    assert "drop --only" in refusal("--follow", "--only", "B")
    assert "say when" in refusal("--follow", "--pool", tmp_path / "all.fa")
    assert "too little" in refusal("--follow", "-m", "20M", source=tmp_path / "later")
    assert os.listdir(tmp_path) == ["reads"]
    assert "cannot list" in refusal("--follow", "--idle-timeout", 0, source=tmp_path / "never", status=1)
