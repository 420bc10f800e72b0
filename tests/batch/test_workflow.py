import ast
import gzip
import json
import re
import shutil
import subprocess
import sys

import pytest

import streammerge
from scripts.workflow.steps import Study
from tests.stream.support import bgzf
from tests.support import ROOT, environment, fastq, interleaved, run

needs_workflow = pytest.mark.skipif(
    not (shutil.which("snakemake") and shutil.which("multiqc")), reason="needs the workflow extra"
)


def run_snakemake(folder, *arguments, status=0):
    command = ["snakemake", "-s", ROOT / "scripts/workflow/Snakefile", "--cores", "2", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def snakemake(folder, options, *more):
    config = ["sheet=reads/sheet.csv", "out=work flow", "shard_size=400K", "threads=2", f"options={options}"]
    return run_snakemake(folder, *more, "--config", *config)


@pytest.fixture
def sheet(study):
    lanes = [f"lanes/A,A_S1_L00{lane}_R1_001.fastq.gz,A_S1_L00{lane}_R2_001.fastq.gz\n" for lane in (1, 2)]
    (study / "sheet.csv").write_text("".join(["sample,fastq_1,fastq_2\n", *lanes, "B,B_R1.fq,B_R2.fq\n"]))
    return study / "sheet.csv"


@needs_workflow
@pytest.mark.timeout(400)
def test_a_sharded_run_is_the_same_as_a_single_one(sheet, tmp_path):
    options, out, single = "-z --keep-unmerged --min-length 100", tmp_path / "work flow", tmp_path / "single"
    log = snakemake(tmp_path, options, "--printshellcmds", "--set-resources", "merge:mem_mb=500")
    assert "merge_shard 000001" in log
    run("batch", sheet, "-o", single, *options.split())
    reads = list(single.glob("*.gz"))
    assert len(reads) == 6
    for path in reads:
        assert gzip.decompress((out / path.name).read_bytes()) == gzip.decompress(path.read_bytes())
    for name in ("lanes_A.json", "B.json"):
        joined, whole = (json.loads((folder / name).read_text()) for folder in (out, single))
        for field in ("sample", "pairs", "reasons", "lengths", "overlaps", "read_through"):
            assert joined[field] == whole[field]
    assert (joined["options"]["memory"], joined["options"]["workers"]) == ("244M", 2)
    assert (out / "summary.tsv").read_text() == (single / "summary.tsv").read_text()
    assert "lanes_A" in (out / "multiqc_data/multiqc_general_stats.txt").read_text()
    assert not list(out.glob("shards/**/*.gz"))
    assert "Nothing to be done" in snakemake(tmp_path, options, "--dry-run")


@needs_workflow
@pytest.mark.timeout(400)
def test_names_that_look_like_numbers_and_a_sharded_samples_notice_survive(sample, tmp_path):
    (tmp_path / "cut.fq.gz").write_bytes(bgzf(interleaved(sample.pairs[:50]))[:-28])
    (tmp_path / "1.10").write_text("sample,fastq_1\nA.trimmed,cut.fq.gz\n")
    log = run_snakemake(tmp_path, "--config", "sheet=1.10", "out=2026_12_21", "shard_size=1K")
    assert "rule merge_shard" in log and not (tmp_path / "20261221").exists()
    for report in ("A.trimmed.json", "summary.tsv", "summary.html"):
        assert "cut.fq.gz lacks the block" in (tmp_path / "2026_12_21" / report).read_text()
    assert "\nA.trimmed\t" in (tmp_path / "2026_12_21/multiqc_data/multiqc_general_stats.txt").read_text()


@needs_workflow
@pytest.mark.parametrize(("out", "remedy"), [("2026_12_21", "put it in quotes"), ("'a{b}'", "choose another name")])
def test_a_path_that_cannot_be_used_as_typed_is_refused(sheet, tmp_path, out, remedy):
    (tmp_path / "config.yaml").write_text(f"sheet: reads/sheet.csv\nout: {out}\n")
    assert remedy in run_snakemake(tmp_path, "--dry-run", "--configfile", "config.yaml", status=1)


@pytest.mark.parametrize(
    ("options", "large"),
    [
        ("", ["lanes_A"]),
        ("--profile auto", []),
        ("--head 9", []),
        ("--extend=50", []),
        ("--method pear", []),
        ("--method pear -p empirical_frequencies=false", ["lanes_A"]),
    ],
)
def test_options_that_look_at_the_whole_run_prevent_sharding(sheet, options, large, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    assert Study([str(sheet), "-o", "out", *options.split()]).worth_sharding(400_000) == large


@pytest.mark.parametrize("pairs", [0, 1500])
def test_the_steps_take_phred_64_and_empty_samples(sample, tmp_path, pairs):
    def step(*words):
        command = [sys.executable, ROOT / "scripts/workflow/steps.py", *words, "--", "s.csv", "-o.", "--phred=64"]
        subprocess.run(command, cwd=tmp_path, env=environment(), check=True)

    reads = [read for pair in sample.pairs[:pairs] for read in pair]
    old = [read._replace(qualities=bytes(quality + 31 for quality in read.qualities)) for read in reads]
    (tmp_path / "old.fq").write_bytes(fastq(old))
    (tmp_path / "s.csv").write_text("sample,fastq_1\nA,old.fq\n")
    step("split", "A", "shards", "1")
    for shard in (tmp_path / "shards").glob("*.gz"):
        step("merge_shard", shard.name.split(".")[0], "shards", ".")
    step("join", "A", "shards", ".")
    assert (tmp_path / "A.merged.fastq").read_bytes() == run(stdin=fastq(reads)).stdout


def test_a_notice_about_a_samples_file_survives_sharding(sample, tmp_path):
    packed = tmp_path / "cut.fq.gz"
    streammerge.merge(sample.interleaved, unmerged=packed, min_overlap=1000, head=500)
    packed.write_bytes(packed.read_bytes()[:-28])  # BGZF's end mark
    (tmp_path / "s.csv").write_text("sample,fastq_1\nA,cut.fq.gz\n")
    for words in ("split A shards 1000000", "merge_shard 000000 shards merged", "join A shards merged"):
        command = [sys.executable, ROOT / "scripts/workflow/steps.py", *words.split(), "--", "s.csv", "-o", "out"]
        subprocess.run(command, cwd=tmp_path, env=environment(), check=True)
    run("batch", "s.csv", "-o", "out", "--summary-only", cwd=tmp_path)
    assert "truncated" in (tmp_path / "out/summary.tsv").read_text()


@pytest.mark.parametrize("file", ["Snakefile", "steps.py"])
def test_the_workflow_imports_only_public_names(file):
    text = (ROOT / "scripts/workflow" / file).read_text()
    statements = re.findall(r"^ *((?:from|import) streammerge\b(?:.*\([^)]*\)|.*))", text, re.MULTILINE)
    assert statements
    for statement in statements:
        (node,) = ast.parse(statement).body
        assert isinstance(node, ast.ImportFrom) and node.module == "streammerge"
        assert {alias.name for alias in node.names} <= set(streammerge.__all__)
