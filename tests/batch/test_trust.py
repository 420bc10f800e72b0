"""A sample's outputs are used only if its report shows where they came from, and they are still whole."""

import contextlib
import json
import os
import shutil
import subprocess
import time

import pytest

from streammerge.batch.claims import claimed
from streammerge.batch.stamps import open_unchanged, stamped
from streammerge.errors import InputError
from tests.batch.test_command import rewritten_by, summary_of
from tests.batch.test_following import append, write_pair
from tests.support import COMMAND, environment, error_of, interleaved, pair_from, parse, random_bases, run

POOLING = "--summary-only", "--pool", "-"


def fragments(seed, count=10):
    return [random_bases(150, 1000 * seed + number) for number in range(count)]


def pairs(seed, count=10):
    return [pair_from(bases, name=b"s%dr%d" % (seed, n)) for n, bases in enumerate(fragments(seed, count))]


def write_sheet(**folders):
    with open("s.csv", "w") as file:
        file.write("sample,fastq_1,fastq_2\n")
        file.writelines(f"{name},{folder}/R1.fq,{folder}/R2.fq\n" for name, folder in folders.items())


def batch(*arguments, **more):
    return run("batch", "s.csv", "-o", "out", *arguments, **more)


def statuses(out):
    return {name: row["status"] for name, row in summary_of(out).items()}


def pooled_bases(done):
    return [read.bases for read in parse(done.stdout)]


@pytest.fixture
def out(tmp_path, monkeypatch):
    """The output folder for a sheet of A and B, whose files have the same base names and sizes."""
    (tmp_path / "study").mkdir()
    monkeypatch.chdir(tmp_path / "study")
    for seed, folder in enumerate("ab"):
        write_pair(tmp_path / "study" / folder, "R{}.fq", pairs(seed))
    write_sheet(A="a", B="b")
    return tmp_path / "study/out"


@pytest.mark.parametrize("swapped", ["rows", "files"])
def test_samples_never_get_each_others_reads(out, swapped):
    batch()
    if swapped == "rows":
        write_sheet(A="b", B="a")
    else:
        for old, new in ("ac", "ba", "cb"):
            os.rename(old, new)
    assert not batch(*POOLING, status=1).stdout and statuses(out) == {"A": "failed", "B": "failed"}
    assert b"again, as the report is out of date" in batch().stderr
    assert pooled_bases(batch(*POOLING)) == fragments(1) + fragments(0)


def test_a_sample_whose_input_grew_is_not_complete(out):
    batch()
    append("a/R1.fq", b"@late\nACGT\n+\nFFFF\n")
    batch(status=1)
    assert b"a/R1.fq has changed since" in batch("--summary-only", status=1).stderr
    assert statuses(out) == {"A": "failed", "B": "complete"}


@pytest.mark.parametrize("change", ["touched", "moved", "copied", "inputs put away"])
def test_a_summary_goes_by_what_files_hold(out, tmp_path, monkeypatch, change):
    batch("--keep-unmerged")
    if change == "touched":
        for path in out.parent.rglob("*"):
            os.utime(path, (1, 1))
    elif change == "inputs put away":
        shutil.rmtree("a")
    else:
        (shutil.move if change == "moved" else shutil.copytree)(out.parent, tmp_path / "elsewhere")
        monkeypatch.chdir(tmp_path / "elsewhere")
    assert pooled_bases(batch(*POOLING)) == fragments(0) + fragments(1)


def test_samples_with_different_options_are_not_pooled(out):
    write_pair(out.parent / "c", "R{}.fq", pairs(2))
    write_sheet(A="a", B="b", C="c")
    batch("--clip", 3)
    batch("--clip", 3, "-z", "--only", "C")
    assert len(pooled_bases(batch(*POOLING))) == 30
    batch("--only", "A")
    done = batch(*POOLING, status=1)
    assert b"not made with sample B's --clip (it has none, not 3)" in done.stderr and not done.stdout
    assert statuses(out) == {"A": "failed", "B": "complete", "C": "complete"}
    assert pooled_bases(batch("--pool", "-")) == fragments(0) + fragments(1) + fragments(2)


def test_an_option_that_is_given_at_its_default_is_compared_too(out):
    batch("--method", "flash")
    assert b"this --method (it has flash, not bayes)" in batch(*POOLING, "--method", "bayes", status=1).stderr


def test_a_table_is_compared_by_what_it_holds(out):
    primers = "--primer1", "p.fa", "--primer2", "p.fa", "--keep-untrimmed"
    for name, primer in (("A", "ACGTACGTTGCAGTCA"), ("B", "TTGCACGTTGCAGTCC")):
        (out.parent / "p.fa").write_text(f">p\n{primer}\n")
        batch(*primers, "--only", name)
    assert b"sample A's --primer1 (the file has changed)" in batch(*POOLING, status=1).stderr
    batch("--summary-only", *primers, status=1)
    assert statuses(out) == {"A": "failed", "B": "complete"}


def test_an_option_that_a_record_lacks_was_at_its_default(out):
    batch()
    report = json.loads((out / "A.json").read_text())
    del report["batch"]["options"]["clip"]
    (out / "A.json").write_text(json.dumps(report))
    batch("--summary-only")
    assert rewritten_by(out, "s.csv") == set()


def test_every_file_of_reads_must_be_whole(out):
    batch("--keep-unmerged")
    (out / "A.unmerged_R2.fastq").unlink()
    shutil.copy(out / "A.merged.fastq", out / "B.merged.fastq")
    said = batch("--summary-only", status=1).stderr
    assert b"A.unmerged_R2.fastq is missing" in said and b"B.merged.fastq does not hold" in said


@contextlib.contextmanager
def stalled_batch(out):
    """A batch that has merged A, and waits for B's reads."""
    os.mkfifo("pipe")
    (out.parent / "slow.csv").write_text("sample,fastq_1,fastq_2\nA,a/R1.fq,a/R2.fq\nB,pipe,\n")
    command = [*COMMAND, "batch", "slow.csv", "-o", "out", "--pool", "all.fq"]
    with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE) as process:
        try:
            with open("pipe", "wb") as pipe:
                while not (out / "A.json").exists() or (out / ".A.json.lock").exists():
                    time.sleep(0.02)
                yield process, pipe
        finally:
            process.kill()


def test_a_batch_does_not_pool_another_batchs_reads(out):
    with stalled_batch(out) as (process, pipe):
        assert b"another batch is writing out/B.json" in batch("--max-quality", 30, status=1).stderr
        pipe.write(interleaved(pairs(1)))
        pipe.close()
        assert b"A.merged.fastq was changed or deleted" in process.communicate()[1] and process.returncode == 1
    assert statuses(out) == {"A": "failed", "B": "complete"} and not os.path.exists("all.fq")


def test_jobs_for_different_samples_share_a_folder(out):
    out.mkdir()
    with claimed("out/A.json"):
        batch("--only", "B")
        assert "another batch" in error_of("batch", "s.csv", "-o", "out", "--only", "A", "-q")
    batch("--only", "A")
    assert pooled_bases(batch(*POOLING)) == fragments(0) + fragments(1) and not list(out.glob(".*"))


def test_the_very_file_that_is_read_is_checked(tmp_path):
    path = tmp_path / "reads"
    path.write_text("ours")
    file = stamped(path)
    with pytest.raises(InputError, match="was changed"), open_unchanged(file):
        path.write_text("THEM")
    with pytest.raises(InputError, match="was changed"), open_unchanged(file):
        pytest.fail("it was opened")


def test_a_rerun_removes_the_old_reports_own_files_and_no_others(out):
    batch("--keep-unmerged", "--full-reports", "--multiqc", "qc")
    (out / "A.unmerged_R1.fastq").write_text("edited")
    (out / "A.discarded.fastq").write_text("not in the report")
    batch("-z")
    kept = {"A.unmerged_R1.fastq", "A.discarded.fastq", "summary.tsv", "summary.html"}
    assert set(os.listdir(out)) == {"A.json", "A.merged.fastq.gz", "B.json", "B.merged.fastq.gz", "manifest.tsv", *kept}
    assert not os.listdir("qc")


def test_a_rerun_removes_neither_an_input_nor_another_samples_files(out):
    batch("--keep-unmerged", "--min-overlap", 90)
    append("s.csv", b"again,out/A.unmerged_R1.fastq,out/A.unmerged_R2.fastq\n")
    shutil.copy(out / "B.json", out / "again.json")
    for name in ("A", "again"):
        batch("--only", name)
    assert [read.bases for read in parse((out / "again.merged.fastq").read_bytes())] == fragments(0)
    assert len(list(out.glob("B.*"))) == 4


def test_a_failed_rerun_removes_nothing(out):
    batch("--keep-unmerged")
    before = set(os.listdir(out))
    append("a/R1.fq", b"@cut")
    batch("-z", "--only", "A", status=1)
    assert set(os.listdir(out)) == before


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("A.json", ()),
        ("A.json", ("--only", "A")),
        ("A.report.html", ("--full-reports",)),
        ("summary.tsv", ("--summary-only",)),
        ("B_streammerge_general_mqc.json", ("--summary-only", "--multiqc", "out")),
    ],
)
def test_no_output_overwrites_a_profile(out, sample, name, more):
    out.mkdir()
    run("learn", sample.r1, sample.r2, "-o", out / name)
    before = (out / name).read_bytes()
    assert "would overwrite" in error_of("batch", "s.csv", "-o", "out", "--profile", out / name, *more, status=2)
    assert (out / name).read_bytes() == before and os.listdir(out) == [name]


def test_a_followed_batch_does_not_overwrite_primers(out):
    out.mkdir()
    (out / "a.json").write_text(">p\nACGTACGTTGCAGTCA\n")
    primers = "--primer1", "out/a.json", "--primer2", "out/a.json"
    said = error_of("batch", ".", "-o", "out", "-q", "--follow", "--idle-timeout", 3, *primers, status=2)
    assert "would overwrite" in said and (out / "a.json").read_text().startswith(">p")


def test_a_pool_does_not_overwrite_the_reads_that_it_is_made_from(out):
    batch("-z")
    assert b"would overwrite" in batch("--summary-only", "--pool", "out/A.merged.fastq.gz", status=2).stderr
    assert pooled_bases(batch(*POOLING)) == fragments(0) + fragments(1)


JOIN = "batch", "s.csv", "-o", "out", "--only", "A", "--from-shards", "list"


def merge_shards(folder, *options, seed=0, heading=""):
    for name, its_pairs in (("x", pairs(seed)[:6]), ("y", pairs(seed)[6:])):
        write_pair(folder / "pieces", name + "_R{}.fq", its_pairs)
    run("batch", "pieces", "-o", "shards", *options)
    (folder / "list").write_text(f"{heading}shards/x.json\nshards/y.json\n")


@pytest.mark.parametrize("options", [(), ("-z", "--clip", 2, "--keep-orphans")])
def test_a_joined_sample_is_like_any_other(out, options):
    batch("--keep-unmerged", "--only", "A")
    merge_shards(out.parent, *options)
    shutil.rmtree("pieces")
    assert run(*JOIN, *options).stderr == b"" and not list(out.glob("*.unmerged*"))
    assert rewritten_by(out, "s.csv", *options) == {"B"}
    assert batch(*POOLING).stdout == batch(*options, "--force", "--pool", "-").stdout


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("options", "not made with this --clip (it has 3, not none)"),
        ("version", "made by streammerge 0.0.1"),
        ("cut short", "y.merged.fastq does not hold"),
        ("left out", "hold 12 reads, but sample A has 20"),
        ("left out, by its heading", "hold 20 reads, but sample A has 22"),
        ("grown since the split", "hold 20 reads, but sample A has 24"),
        ("another sample's", "starts with the first read of"),
    ],
)
def test_shards_that_are_not_the_samples_are_refused(out, fault, words):
    folder, size = out.parent, 2 * os.path.getsize("a/R1.fq")
    headings = {"left out, by its heading": 11, "grown since the split": 10}
    heading = f"# pairs={headings[fault]} bytes={size}\n" if fault in headings else ""
    merge_shards(folder, *["--clip=3"] * (fault == "options"), seed=int(fault == "another sample's"), heading=heading)
    if fault == "version":
        report = json.loads((folder / "shards/y.json").read_text())
        report["batch"]["streammerge"] = "0.0.1"
        (folder / "shards/y.json").write_text(json.dumps(report))
    elif fault == "cut short":
        os.truncate("shards/y.merged.fastq", os.path.getsize("shards/y.merged.fastq") // 2)
    elif fault == "left out":
        (folder / "list").write_text("shards/x.json\n")
    elif fault == "grown since the split":
        write_pair(folder / "a", "R{}.fq", pairs(0, 12))
    assert words in error_of(*JOIN) and not os.listdir(out)


def test_shards_of_an_input_that_has_gone_are_joined_with_a_notice(out):
    merge_shards(out.parent)
    shutil.rmtree("a")
    assert b"nothing shows that its shards add up" in run(*JOIN).stderr
    assert [read.bases for read in parse((out / "A.merged.fastq").read_bytes())] == fragments(0)


def test_a_join_does_not_overwrite_its_list(out):
    merge_shards(out.parent)
    out.mkdir()
    (out / "A.json").write_text("../shards/x.json\n../shards/y.json\n")
    assert "would overwrite" in error_of(*JOIN[:-1], "out/A.json", status=2)
