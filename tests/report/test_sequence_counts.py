"""--counts and --uniques are exact, however little of them fits in memory."""

import contextlib
import gzip
import random
import subprocess
from collections import Counter

import pytest

from streammerge import Options, merge
from streammerge.files.sorting import LineSorter
from streammerge.report import sequence_counts
from tests.kernels.trimming.test_panels import FORWARD, REVERSE, amplicon, sheet
from tests.support import error_of, fastq, interleaved, needs_programs, pair_from, parse, random_bases, run


@pytest.mark.parametrize("memory", [500, 20_000, 1 << 20])
def test_lines_are_sorted_in_any_memory(memory, tmp_path):
    chance = random.Random(memory)
    lines = [random_bases(chance.choice([0, 3, 40, 70_000 * (seed % 500 == 0)]), seed) + b"\n" for seed in range(4000)]
    with contextlib.closing(LineSorter(memory, tmp_path, "lines")) as sorter:
        sorter.add(lines)
        assert list(sorter.sorted()) == sorted(lines)


def pairs_of(chance, count):
    return [
        pair_from(random_bases(140 + seed % 9, seed)) for seed in (int(chance.paretovariate(0.4)) for _ in range(count))
    ]


@pytest.mark.parametrize("part", [3000, 1 << 22])
def test_one_sample(part, tmp_path, monkeypatch):
    monkeypatch.setattr(sequence_counts, "_PART", part)
    (tmp_path / "gut.fq").write_bytes(interleaved(pairs_of(random.Random(1), 5000)))
    merge(tmp_path / "gut.fq", output=tmp_path / "m.fq", counts=tmp_path / "c.tsv.gz", uniques=tmp_path / "u.fa")
    counts = Counter(read.bases for read in parse((tmp_path / "m.fq").read_bytes()))
    expected = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    assert len(expected) > 300
    assert gzip.decompress((tmp_path / "c.tsv.gz").read_bytes()) == b"sequence\tgut\n" + b"".join(
        b"%b\t%d\n" % each for each in expected
    )
    records = (b">uniq%d;size=%d\n%b\n" % (number, count, bases) for number, (bases, count) in enumerate(expected, 1))
    assert (tmp_path / "u.fa").read_bytes() == b"".join(records)
    merge(tmp_path / "gut.fq", options=Options(uniques=tmp_path / "alone.fa"))
    assert (tmp_path / "alone.fa").read_bytes() == (tmp_path / "u.fa").read_bytes()


def write_samples(folder, **samples):
    folder.mkdir()
    for name, pairs in samples.items():
        for mate in range(2):
            (folder / f"{name}_R{mate + 1}.fq").write_bytes(fastq(pair[mate] for pair in pairs))


@needs_programs("vsearch")
def test_a_batch_has_the_sequences_and_sizes_that_vsearch_finds_in_its_pool(tmp_path):
    chance = random.Random(2)
    write_samples(tmp_path / "in", A=pairs_of(chance, 900), B=pairs_of(chance, 500), C=[])
    run("batch", "in", "-o", "out", "-z", "--pool", "all.fa", "--counts", "c.tsv", "--uniques", "u.fa", cwd=tmp_path)
    subprocess.run(
        ["vsearch", "--quiet", "--derep_fulllength", "all.fa", "--sizeout", "--fasta_width", "0", "--output", "v.fa"],
        cwd=tmp_path,
        check=True,
    )

    def sizes(name):
        lines = (tmp_path / name).read_text().splitlines()
        return {
            bases: int(label.rpartition("size=")[2].strip(";"))
            for label, bases in zip(lines[::2], lines[1::2], strict=True)
        }

    assert sizes("u.fa") == sizes("v.fa") and len(sizes("u.fa")) > 100
    headings, *rows = (line.split("\t") for line in (tmp_path / "c.tsv").read_text().splitlines())
    assert headings == ["sequence", "A", "B", "C"] and [row[0] for row in rows] == list(sizes("u.fa"))
    assert [sum(int(row[column]) for row in rows) for column in (1, 2, 3)] == [900, 500, 0]


def test_with_a_panel_the_table_ends_with_the_locus(tmp_path):
    insert, panel = random_bases(100, 1), sheet(tmp_path, ("a", FORWARD[0], REVERSE[0]), ("b", FORWARD[1], REVERSE[1]))
    pairs = [amplicon(FORWARD[locus], insert, REVERSE[locus]) for locus in (0, 1, 1)]
    write_samples(tmp_path / "in", A=pairs)
    flags = "--primers", panel, "--counts", "c.tsv", "--uniques", "u.fa"
    for command in (("batch", "in", "-o", "out"), ("in/A_R1.fq", "in/A_R2.fq")):
        run(*command, *flags, cwd=tmp_path)
        assert (tmp_path / "c.tsv").read_bytes() == b"sequence\tA\tlocus\n%b\t2\tb\n%b\t1\ta\n" % (insert, insert)
        assert (tmp_path / "u.fa").read_bytes() == b">uniq1;size=3\n%b\n" % insert
        (tmp_path / "c.tsv").unlink()


def test_nothing_is_counted_without_every_read(tmp_path):
    write_samples(tmp_path / "in", A=pairs_of(random.Random(3), 20))
    (tmp_path / "in" / "B_R1.fq").write_bytes(b"@r\nAC")
    assert b"would lack B" in run("batch", "in", "-o", "out", "--counts", "c.tsv", cwd=tmp_path, status=1).stderr
    run("in/B_R1.fq", "--counts", "c.tsv", cwd=tmp_path, status=1)
    assert not (tmp_path / "c.tsv").exists()
    assert "overwrite" in error_of(tmp_path / "in/A_R1.fq", "--uniques", tmp_path / "in/A_R1.fq", status=2)
