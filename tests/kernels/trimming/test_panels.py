"""Loci, mixes, lone and long primers, doubled primers and dimers between loci."""

import csv
import gzip
import json
import random

import pytest

from benchmarks.simulate import reverse_complement
from tests.support import SHARED, error_of, fastq, interleaved, needs_shared, pair_from, parse, random_bases, run

FORWARD = [random_bases(20, seed) for seed in range(100, 106)]
REVERSE = [random_bases(22, seed) for seed in range(200, 206)]


def amplicon(forward, insert, reverse, name=b"r", is_reversed=False, cycles=150):
    fragment = forward + insert + reverse_complement(reverse)
    return pair_from(reverse_complement(fragment) if is_reversed else fragment, cycles, name)


def fasta(path, primers):
    path.write_bytes(b"".join(b">p%d\n%b\n" % item for item in enumerate(primers)))
    return path


def sheet(folder, *rows, headings="locus,primer1,primer2,length"):
    lines = [",".join(cell.decode() if isinstance(cell, bytes) else cell for cell in row) for row in rows]
    (folder / "panel.csv").write_text("\n".join([headings, *lines]))
    return folder / "panel.csv"


def merged(folder, pairs, *flags):
    """The merged reads' bases, the report, and what was printed."""
    done = run("-", "--json", folder / "report.json", *flags, stdin=interleaved(pairs))
    return (
        [read.bases for read in parse(done.stdout)],
        json.loads((folder / "report.json").read_text()),
        done.stderr.decode(),
    )


def misread(bases, *places):
    return bytes(b"CATG"[b"ACGT".index(base)] if at in places else base for at, base in enumerate(bases))


@pytest.mark.parametrize(("counts", "flags"), [((5, 2), []), ((1, 3), []), ((4, 4), ["--primer-mix"])])
def test_in_a_mix_any_primer_goes_with_any(tmp_path, counts, flags):
    chance, inserts = random.Random(1), [random_bases(120, seed) for seed in range(80)]
    chosen = [(chance.randrange(counts[0]), chance.randrange(counts[1])) for _ in inserts]
    pairs = [  # errors in both seeds of some, and either orientation
        amplicon(misread(FORWARD[one], *(3, 11) * (number % 5 == 0)), insert, REVERSE[two], is_reversed=number % 2)
        for number, (insert, (one, two)) in enumerate(zip(inserts, chosen, strict=True))
    ]
    files = fasta(tmp_path / "f.fa", FORWARD[: counts[0]]), fasta(tmp_path / "r.fa", REVERSE[: counts[1]])
    reads, report, _ = merged(tmp_path, pairs, "--primer1", files[0], "--primer2", files[1], *flags)
    assert reads == inserts
    found = {(row["primer1"], row["primer2"]): row["pairs"] for row in report["trimming"]["primers"] if row["pairs"]}
    assert found == {(f"p{one}", f"p{two}"): chosen.count((one, two)) for one, two in chosen}


@pytest.mark.parametrize("primers", [1, 3])
@pytest.mark.parametrize("side", [1, 2])
def test_one_primer_alone(tmp_path, side, primers):
    inserts = [random_bases(100 + seed, seed) for seed in range(12)]
    pairs = [amplicon(FORWARD[n % primers], insert, b"", is_reversed=n % 2) for n, insert in enumerate(inserts)]
    pairs.append(pair_from(random_bases(200, 77), 150))
    reads, report, _ = merged(tmp_path, pairs, f"--primer{side}", fasta(tmp_path / "p.fa", FORWARD[:primers]))
    assert reads == (inserts if side == 1 else list(map(reverse_complement, inserts)))
    assert report["reasons"]["no_primer"] == 1


@pytest.mark.parametrize("length", [48, 49, 60, 68, 99, 100])
def test_a_long_primer(tmp_path, length):
    primer, insert = random_bases(length, 5), random_bases(90, 6)
    forms = [
        primer,
        b"ACG" + primer,
        misread(primer, 2, length - 9),
        primer[:9] + primer[10:],
        primer[:-12] + b"A" + primer[-12:],
    ]
    pairs = [amplicon(form, insert, REVERSE[0]) for form in (*forms, primer[: length // 2] + random_bases(50, 7))]
    reads, report, _ = merged(tmp_path, pairs, "--primer1", primer.decode(), "--primer2", REVERSE[0].decode())
    assert reads == [insert] * len(forms) and report["reasons"]["no_primer"] == 1


def test_a_doubled_primer_is_cut_twice_and_counted(tmp_path):
    insert, (one, two) = random_bases(100, 1), (FORWARD[0], REVERSE[0])
    ends = [(one, two), (one * 2, two), (one, two + misread(two, 4)), (one * 3, two * 2)]
    pairs = [amplicon(first, insert, second) for first, second in ends]
    reads, report, said = merged(tmp_path, pairs, "--primer1", one.decode(), "--primer2", two.decode())
    assert reads == [insert] * 4 and report["trimming"]["doubled_primers"] == 3 and "twice in a row" in said


def test_a_dimer_between_two_loci_is_a_dimer(tmp_path):
    panel = sheet(tmp_path, ("a", FORWARD[0], REVERSE[0]), ("b", FORWARD[1], REVERSE[1]))
    pairs = [amplicon(FORWARD[0], b"", REVERSE[1])] * 30 + [amplicon(FORWARD[0], random_bases(80, 1), REVERSE[1])]
    _, report, said = merged(tmp_path, pairs, "--primers", panel)
    assert (report["reasons"]["primer_dimer"], report["reasons"]["no_primer"]) == (30, 1) and "Hardly" not in said


def test_a_locus_has_its_own_expected_length(tmp_path):
    panel = sheet(tmp_path, ("a", FORWARD[0], REVERSE[0], "294"), ("b", FORWARD[1], REVERSE[1], ""))
    inserts = [random_bases(294 - 42, seed) for seed in range(20)]
    pairs = [amplicon(FORWARD[n % 2], insert, REVERSE[n % 2]) for n, insert in enumerate(inserts)]
    assert merged(tmp_path, pairs, "--primers", panel)[0] == inserts[::2]
    assert merged(tmp_path, pairs, "--primers", panel, "--expect-length", 294)[0] == inserts
    assert "delete that column" in error_of("-", "--primers", panel, "--method", "flash", status=2)


@pytest.fixture
def markers(tmp_path):
    """A panel, and pairs that are named for their loci. `long` does not merge, and `absent` has no reads."""
    rows = [("16S", FORWARD[0], REVERSE[0]), ("ITS 2", FORWARD[1], REVERSE[1]), ("16S", FORWARD[2], REVERSE[0])]
    rows += [("long", FORWARD[3], REVERSE[3]), ("absent", FORWARD[4], REVERSE[4])]
    pairs = [
        amplicon(
            row[1], random_bases(500 if row[0] == "long" else 130, n), row[2], b"%b" % row[0].replace(" ", "_").encode()
        )
        for n, row in enumerate(rows[:4] * 30)
    ]
    return sheet(tmp_path, *rows), [*pairs, pair_from(random_bases(200, 9), 150, b"none")]


def test_every_read_keeps_its_locus(markers, tmp_path):
    panel, pairs = markers
    flags = "-o", tmp_path / "{locus}.fq.gz", "--discarded", tmp_path / "x_{locus}.fq", "--details", tmp_path / "d"
    _, report, _ = merged(tmp_path, pairs, "--primers", panel, *flags)
    names = {
        path.name: [read.name for read in parse(gzip.decompress(path.read_bytes()))] for path in tmp_path.glob("*.gz")
    }
    assert names == {"16S.fq.gz": [b"16S"] * 60, "ITS_2.fq.gz": [b"ITS_2"] * 30, "long.fq.gz": [], "absent.fq.gz": []}
    assert len(parse((tmp_path / "x_no_locus.fq").read_bytes())) == 2
    rows = list(csv.DictReader((tmp_path / "d").read_text().splitlines(), delimiter="\t"))
    assert list(rows[0])[-1] == "locus" and all(row["locus"] == row["name"].replace("none", "") for row in rows)
    assert {"empty_locus", "poor_locus"} <= {finding["code"] for finding in report["findings"]}
    assert "long merged 0 of 30 pairs (no overlap found)" in " ".join(each["cause"] for each in report["findings"])
    split = tmp_path / "{locus}.fq"
    for flags in (["-o", split], ["--primers", panel, "--json", split], ["--primers", panel, "--counts", split]):
        assert "cannot be split" in error_of("-", *flags, status=2)
    assert "split alike" in error_of("-", "--primers", panel, "-u", split, "-U", tmp_path / "2.fq", status=2)


def test_a_short_locus_is_no_dimer_and_a_long_one_no_mystery(tmp_path):
    panel = sheet(tmp_path, *((name, FORWARD[n], REVERSE[n]) for n, name in enumerate("abc")))
    pairs = [amplicon(FORWARD[n], random_bases(size, n), REVERSE[n]) for n, size in enumerate((200, 60, 400))] * 100
    pairs += pairs[:1] * 100
    assert [finding["code"] for finding in merged(tmp_path, pairs, "--primers", panel)[1]["findings"]] == ["poor_locus"]


@pytest.mark.parametrize("flags", [[], ["-z", "--follow", "--idle-timeout", 0]])
def test_a_batch_with_a_panel(markers, tmp_path, flags):
    (panel, pairs), folder, out = markers, tmp_path / "in", tmp_path / "out"
    folder.mkdir()
    for name, its_own in (("A", pairs), ("B", pairs[:1])):
        for mate in range(2):
            (folder / f"{name}_R{mate + 1}.fq").write_bytes(fastq(pair[mate] for pair in its_own))
    run("batch", folder, "-o", out, "--primers", panel, "--by-locus", "--pool", tmp_path / "all.fa", *flags)
    table = [line.split("\t") for line in (out / "loci.tsv").read_text().splitlines()]
    assert table == [
        ["sample", "16S", "ITS_2", "long", "absent"],
        ["A", "60", "30", "0", "0"],
        ["B", "1", "0", "0", "0"],
    ]
    labels = (pool := (tmp_path / "all.fa").read_text()).splitlines()[::2]
    assert labels[1] == ">A.2;sample=A;locus=ITS_2; ITS_2" and all(
        f"locus={each.split()[1]};" in each for each in labels
    )
    (file,) = out.glob("A.ITS_2.merged.fastq*")
    assert [read.name for read in parse(gzip.decompress(file.read_bytes()) if flags else file.read_bytes())] == [
        b"ITS_2"
    ] * 30
    run("batch", folder, "-o", out, "--summary-only", "--pool", tmp_path / "again.fa")
    assert (tmp_path / "again.fa").read_text() == pool
    run("batch", folder, "-o", out, "--primers", panel)
    assert not list(out.glob("A.ITS_2.*"))
    run("batch", folder, "-o", out)
    assert not list(out.glob("*loci*"))
    (out / "loci.tsv").write_text("my own\n")
    run("batch", folder, "-o", out, "--primers", panel)
    assert (out / "loci.tsv").read_text() == "my own\n"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("a", FORWARD[0], REVERSE[0]), ("b", FORWARD[0], REVERSE[0])], "line 3: these are the primers of a too"),
        ([("a b", FORWARD[0], REVERSE[0]), ("A_B", FORWARD[1], REVERSE[0])], "line 3: its locus is too like 'a b'"),
        ([("a", FORWARD[0], "")], "line 2: primer2 is empty"),
        ([("", FORWARD[0], REVERSE[0])], "line 2: the locus has no name"),
        ([("a", FORWARD[0], REVERSE[0], "long")], "line 2: 'long' is no length"),
        ([], "has 0 pairs"),
    ],
)
def test_a_bad_sheet_gets_one_line_with_its_row(tmp_path, rows, words):
    assert words in error_of("-", "--primers", sheet(tmp_path, *rows), "-o", tmp_path / "out.fq", status=1)
    assert not (tmp_path / "out.fq").exists()


def test_a_locus_may_have_any_name_in_any_locale(tmp_path):
    panel = sheet(tmp_path, ("../Käfer", FORWARD[0], REVERSE[0]))
    pair, ascii_only = (
        amplicon(FORWARD[0], random_bases(99, 1), REVERSE[0]),
        {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0},
    )
    run("-", "--primers", panel, "-o", tmp_path / "{locus}.fq", stdin=interleaved([pair]), env=ascii_only)
    assert len(parse((tmp_path / "_._Käfer.fq").read_bytes())) == 1


def test_primers_that_cannot_be_told_apart_get_a_warning(tmp_path):
    pairs = [amplicon(FORWARD[0], random_bases(100, 1), REVERSE[0])]
    for other, locus, is_warned in (
        (misread(FORWARD[0], 3, 9), "b", True),
        (misread(FORWARD[0], 3), "a", False),
        (FORWARD[1], "b", False),
    ):
        panel = sheet(tmp_path, ("a", FORWARD[0], REVERSE[0]), (locus, other, REVERSE[0]))
        assert ("too alike" in merged(tmp_path, pairs, "--primers", panel)[2]) == is_warned


def test_the_advice_for_random_bases_before_one_primer_works(tmp_path):
    inserts = [random_bases(100, seed) for seed in range(40)]
    pairs = [amplicon(random_bases(20, 500 + n) + FORWARD[0], insert, REVERSE[0]) for n, insert in enumerate(inserts)]
    primers = "--primer1", FORWARD[0].decode(), "--primer2", REVERSE[0].decode()
    assert all("--clip 20,0." in merged(tmp_path, pairs, *primers, *more)[2] for more in ([], ["--clip", 20]))
    assert merged(tmp_path, pairs, *primers, "--clip", "20,0")[0] == inserts


def test_sheared_amplicons_are_not_said_to_have_lost_their_primers(tmp_path):
    pairs = [amplicon(FORWARD[0] * (n % 8 == 0), random_bases(170, n), b"") for n in range(80)]
    reads, _, said = merged(
        tmp_path, pairs, "--primer1", FORWARD[0].decode(), "--primer2", REVERSE[0].decode(), "--keep-untrimmed"
    )
    assert "sheared" in said and "leave out" not in said and set(map(len, reads)) == {170}


@needs_shared
@pytest.mark.parametrize(
    ("case", "flags"),
    [
        ("two-markers", "R1.fq.gz R2.fq.gz --primer1 fwd.fa --primer2 rev.fa"),
        ("primer-mix", "R1.fq.gz R2.fq.gz --primer1 fwd5.fa --primer2 rev2.fa"),
        ("one-primer-only", "R1.fq.gz R2.fq.gz --primer1 primers.fa"),
        ("long-constant-region", "R1.fq.gz R2.fq.gz --primer1 {} --primer2 {}"),
        ("doubled-primer", "R1.fq.gz R2.fq.gz --primer1 GTGYCAGCMGCCGCGGTAA --primer2 GGACTACNVGGGTWTCTAAT"),
        ("random-bases-before-one-primer", "R1.fq.gz R2.fq.gz --primer1 {} --primer2 {} --clip 20,0"),
    ],
)
def test_the_shared_cases_come_out_exact(case, flags):
    folder = SHARED / "cases" / case
    primers = (folder / "primers.txt").read_text().split() if "{}" in flags else ()
    (file,) = folder.glob("truth.fa*")
    truth = dict(
        zip(
            *[iter((gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()).splitlines())]
            * 2,
            strict=True,
        )
    )
    reads = parse(run(*flags.format(*primers).split(), cwd=folder).stdout)
    expected = {name[1:].split()[0]: bases for name, bases in truth.items()}
    assert len(reads) >= 50 and all(read.bases == expected[read.name.split()[0]] for read in reads)
