import bz2
import csv
import gzip
import lzma
import os
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammerge.batch.pooled_reads import column_name
from streammerge.batch.samples import Sample, with_clashes_marked
from streammerge.layout.codes import MAX_READ_LENGTH, MAX_RECORD_BYTES
from tests.batch.test_command import rewritten_by, summary_of
from tests.support import Read, error_of, fastq, interleaved, pair_from, parse, random_bases, run

needs_vsearch = pytest.mark.skipif(not shutil.which("vsearch"), reason="VSEARCH is not installed")


def pooled(out, names="ABC"):
    """What the pool should hold, made read by read from the samples' own files."""
    reads = []
    for name in names:
        (file,) = out.glob(f"{name}.merged.fastq*")
        text = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
        for number, read in enumerate(parse(text), 1):
            reads.append(read._replace(name=f"{name}.{number};sample={name}; ".encode() + read.name))
    return reads


def fasta(reads):
    return b"".join(b">%s\n%s\n" % read[:2] for read in reads)


def write_sheet(folder, pairs_by_name):
    with open(folder / "sheet.csv", "w", newline="", encoding="utf-8") as file:
        rows = [(name, f"{number}.fq") for number, name in enumerate(pairs_by_name)]
        csv.writer(file).writerows([("sample", "fastq_1"), *rows])
    for number, pairs in enumerate(pairs_by_name.values()):
        (folder / f"{number}.fq").write_bytes(interleaved(pairs))
    return folder / "sheet.csv"


@pytest.mark.parametrize("flags", [(), ("-z",)])
def test_the_suffix_picks_the_format_and_no_sample_is_merged_again(study, tmp_path, flags):
    out = tmp_path / "out"
    run("batch", study, "-o", out, *flags)
    reads = pooled(out)
    assert len(reads) == sum(int(row["merged"]) for row in summary_of(out).values()) > 3500
    formats = {"a.fa": (bytes, fasta), "a.fq.gz": (gzip.decompress, fastq), "a.FASTA.xz": (lzma.decompress, fasta)}
    for name, (unpack, form) in (formats | {"a.fastq.bz2": (bz2.decompress, fastq)}).items():
        assert rewritten_by(out, study, *flags, "--pool", tmp_path / name) == set()
        assert unpack((tmp_path / name).read_bytes()) == form(reads)
    assert run("batch", study, "-o", out, *flags, "--pool", "-").stdout == fastq(reads)
    os.utime(study / "B_R1.fq", (1, 1))
    assert rewritten_by(out, study, *flags, "--pool", out / "all.fq") == {"B"}
    assert (out / "all.fq").read_bytes() == fastq(reads)


@needs_vsearch
@pytest.mark.parametrize("flags", [(), ("--notrunclabels",)])
def test_vsearch_makes_an_otu_table_with_a_column_for_each_sample(tmp_path, flags):
    columns = {name: name for name in ("soil-1", "soil-2", "soil.1", "7", "5%d", "Café", "size=9")}
    columns |= {"gut day 1": "gut_day_1", "gut day 2": "gut_day_2", "x;sample=7": "x_sample=7", "x;y": "x_y"}
    headers = [b"r 1:N:0:1", b"r;sample=soil-1;", b"barcodelabel=7;size=50;", b"r %s;size=8;otu=z;sample=q", b"r"]
    taxa = [random_bases(150, seed) for seed in range(2)]
    counts = {name: (number + 1, 20 - number) for number, name in enumerate(columns)}
    pairs = {
        name: [
            pair_from(taxon, name=headers[n % 5]) for taxon, count in zip(taxa, its, strict=True) for n in range(count)
        ]
        for name, its in counts.items()
    }
    pool, sheet = tmp_path / "all.fa", write_sheet(tmp_path, pairs | {"blank": []})
    said = run("batch", sheet, "-o", tmp_path / "out", "--pool", pool, "-q").stderr.decode()
    assert "as in gut_day_1: gut day 1" in said and "each read of Café" in said and "no reads of blank" in said
    labels = [line.split(b";")[0] for line in pool.read_bytes().splitlines()[::2]]
    assert len(set(labels)) == len(labels) == 21 * len(columns)
    command = ["vsearch", "--cluster_size", pool, "--id", "0.97", "--sizein", "--otutabout", "-", *flags]
    table = subprocess.run(command, capture_output=True, check=True).stdout.decode()
    _, *found = zip(*(line.split("\t") for line in table.splitlines()), strict=True)
    expected = {columns[name]: sorted(its) for name, its in counts.items()}
    assert {name: sorted(map(int, its)) for name, *its in found} == expected


@given(st.lists(st.text("a_ ;\t\u00a0\x7f\udce9é", min_size=1, max_size=2), unique=True))
def test_samples_that_run_never_share_a_column(names):
    columns = [column_name(each.name) for each in with_clashes_marked(list(map(Sample, names))) if not each.problem]
    assert len(set(columns)) == len(columns)
    assert all(len(column.encode().split()) == 1 and ";" not in column for column in columns)


def test_qualities_that_look_like_headers_are_left_alone(tmp_path):
    pairs = [pair_from(random_bases(180), name=b"@a;b", quality=symbol) for symbol in (b"@", b";", b"%")]
    run("batch", write_sheet(tmp_path, {"A": pairs}), "-o", tmp_path, "--phred", 33, "--pool", tmp_path / "all.fq")
    merged = parse((tmp_path / "A.merged.fastq").read_bytes())
    assert [read.qualities[:1] for read in merged[:2]] == [b"@", b";"]
    expected = [Read(b"A.%d;sample=A; @a,b" % number, *read[1:]) for number, read in enumerate(merged, 1)]
    assert parse((tmp_path / "all.fq").read_bytes()) == expected


def test_a_failed_sample_leaves_no_pool(study, tmp_path):
    out, pool = tmp_path / "out", tmp_path / "all.fa"
    (study / "D_R1.fq").touch()
    done = run("batch", study, "-o", out, "--pool", "-", status=1)
    assert not done.stdout and b"would lack D" in done.stderr and summary_of(out)["D"]["status"] == "failed"
    pool.write_text("older")
    assert b"from an earlier run" in run("batch", study, "-o", out, "--pool", pool, "-q", status=1).stderr
    assert pool.read_text() == "older" and sorted(os.listdir(tmp_path)) == ["all.fa", "out", "reads"]


def test_summary_only_pools_the_files_that_the_reports_are_about(study, tmp_path):
    out, pool = tmp_path / "out", tmp_path / "all.fq"
    run("batch", study, "-o", out, "-z")
    expected = fastq(pooled(out))
    (out / "B.merged.fastq").write_text("left by a run without -z")
    arguments = "batch", study, "-o", out, "--summary-only", "-q", "--pool", pool
    run(*arguments)
    assert pool.read_bytes() == expected
    whole = (out / "C.merged.fastq.gz").read_bytes()
    text = gzip.decompress(whole)
    for damaged in (whole[:-100], text[:-5], fastq(parse(text)[1:]), text[1:]):
        (out / "C.merged.fastq.gz").write_bytes(damaged)
        assert b"C.merged.fastq.gz does not hold" in run(*arguments, status=1).stderr
        assert summary_of(out)["C"]["status"] == "failed" and pool.read_bytes() == expected


def test_a_pool_among_the_inputs_is_not_one_of_them(study):
    run("batch", study, "-o", study, "--pool", study / "all.fq")
    first = (study / "all.fq").read_bytes()
    assert run("batch", study, "-o", study, "--pool", study / "all.fq", "-q").stderr == b""
    assert (study / "all.fq").read_bytes() == first == fastq(pooled(study))


@pytest.mark.parametrize(
    ("pool", "more", "words"),
    [
        ("reads/B_R1.fq", (), "would overwrite the input"),
        ("reads/B_I1.fq", ("--dry-run",), "among the inputs"),
        ("reads/study_1.fa", (), "a rerun would take"),
        ("out/B.merged.fastq", (), "are the same file"),
        ("out/summary.tsv", (), "are the same file"),
        ("table", ("--quality-table", "table"), "would overwrite the input"),
        ("all.fa", ("--only", "B"), "with --summary-only"),
        ("", (), "needs the name"),
    ],
)
def test_refusals_come_before_anything_is_written(study, tmp_path, pool, more, words):
    shutil.copy(study / "B_R1.fq", study / "B_I1.fq")
    assert words in error_of("batch", "reads", "-o", "out", "--pool", pool, *more, status=2, cwd=tmp_path)
    assert os.listdir(tmp_path) == ["reads"]


def test_a_dry_run_writes_no_pool_and_a_bad_folder_stops_the_batch_at_once(study, tmp_path):
    run("batch", study, "--dry-run", "--pool", tmp_path / "all.fa")
    assert os.listdir(tmp_path) == ["reads"]
    assert "Make its folder" in error_of("batch", study, "-o", tmp_path / "out", "--pool", tmp_path / "no/all.fa")
    assert os.listdir(tmp_path / "out") == []


def test_joined_pairs_are_pooled_and_discarded_ones_are_not(study, tmp_path):
    run("batch", study, "-o", tmp_path, "--join-unmerged", 5, "--min-length", 150, "--pool", tmp_path / "all.fa")
    assert int(summary_of(tmp_path)["A"]["joined"]) and int(summary_of(tmp_path)["A"]["discarded"])
    assert (tmp_path / "all.fa").read_bytes() == fasta(pooled(tmp_path))


def test_the_longest_records_are_pooled(tmp_path):
    name = b"n" * (MAX_RECORD_BYTES - 2 * MAX_READ_LENGTH - 10)
    pairs = [pair_from(random_bases(2 * MAX_READ_LENGTH - 100), MAX_READ_LENGTH, name)] * 5
    run("batch", write_sheet(tmp_path, {"A": pairs}), "-o", tmp_path, "-z", "--pool", tmp_path / "all.fq")
    assert len(pooled(tmp_path, "A")) == 5 and (tmp_path / "all.fq").read_bytes() == fastq(pooled(tmp_path, "A"))


def test_undetermined_reads_in_the_pool_get_a_notice(tmp_path):
    sheet = write_sheet(tmp_path, dict.fromkeys(("A", "Undetermined"), (pair_from(random_bases(150)),)))
    said = run("batch", sheet, "-o", tmp_path / "out", "--pool", tmp_path / "all.fa").stderr
    assert b"the pool includes Undetermined, whose" in said
