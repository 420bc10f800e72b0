import os

import pytest

from streammerge.batch.samples import Sample
from streammerge.batch.steps import list_samples
from streammerge.errors import InputError

SHEET = "sample,fastq_1,fastq_2\nA,a1.fq,a2.fq\nBé,b1.fq,b2.fq\nA,c1.fq,c2.fq\n"
EXPECTED = {"A": [("a1.fq", "a2.fq"), ("c1.fq", "c2.fq")], "Bé": [("b1.fq", "b2.fq")]}


def found(source):
    samples = list_samples(str(source), str(source / "out")).samples
    return {
        sample.name: sample.problem or [tuple(map(os.path.basename, part)) for part in sample.parts]
        for sample in samples
    }


def in_folder(folder, names):
    for name in names.split():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).touch()
    return found(folder)


def in_sheet(folder, content):
    (folder / "sheet.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return found(folder / "sheet.csv")


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("A_S12_L001_R{}_001.fastq.gz", "A"),
        ("A_S12_R{}_001.fastq.gz", "A"),
        ("A_R{}.fq", "A"),
        ("A.r{}.FASTQ.GZ", "A"),
        ("SRR11_{}.fastq.zst", "SRR11"),
        ("A_1.{}.fq.bz2", "A_1"),
        ("wt_R1_R{}.fq", "wt_R1"),
        ("wt_R2_{}.fq", "wt_R2"),
        ("wt_R1_x_R{}.trimmed.fq", "wt_R1_x.trimmed"),
        ("worm_L1_R{}.fq", "worm_L1"),
        ("site_S1_R{}.fa", "site_S1"),
        ("A/R{}.fq.gz", "A"),
        ("A/reads_{}.fq", "A"),
        ("reads_{}.fq", "reads"),
        ("A_R{}.fq.gzip", "A"),
        ("A_R{}.fq.zstd", "A"),
        ("a_{0}_val_{0}.fq", "a"),
        ("a_R{0}_val_{0}.fq.gz", "a"),
        ("a_S3_L001_R{0}_001_val_{0}.fq", "a"),
        ("a_1_val_{}.fq", "a_1_val"),
        ("a_{}P.fastq", "a"),
        ("pot_1U_R{}.fq", "pot_1U"),
        ("A_R{}_R3.fq", "A_R3"),
        ("mate{0}/A_R{0}.fq", "A"),
    ],
)
def test_the_usual_names_pair_up(tmp_path, pattern, name):
    files = pattern.format(1), pattern.format(2)
    assert in_folder(tmp_path, " ".join(files)) == {name: [tuple(map(os.path.basename, files))]}


def test_lanes_are_joined_in_order_but_different_sample_numbers_are_not(tmp_path):
    stems = ["A_S1_L002", "A_S1_L001", "blank_S10_L001", "blank_S9_L001"]
    samples = in_folder(tmp_path, " ".join(f"{stem}_R{mate}_001.fq" for stem in stems for mate in (1, 2)))
    assert list(samples) == ["A", "blank_S9", "blank_S10"]
    assert [first for first, _ in samples["A"]] == ["A_S1_L001_R1_001.fq", "A_S1_L002_R1_001.fq"]


@pytest.mark.parametrize(
    ("names", "complaint"),
    [
        ("A_R1.fq", "A_R1.fq has no mate"),
        ("A_L001_R1.fq A_L001_R2.fq A_L002_R2.fq", "A_L002_R2.fq has no mate"),
        ("A_R1.fq A_R1.fq.gz A_R2.fq", "named alike"),
        ("A_L001_R1.fq A_L001_R2.fq A_R1.fq A_R2.fq", "with and without a lane"),
        ("A_1.fq A_2.fq x/a_1.fq x/a_2.fq", "would write the same files"),
    ],
)
def test_doubtful_files_are_reported_and_not_guessed_at(tmp_path, names, complaint):
    assert complaint in in_folder(tmp_path, names)["A"]


def test_other_files_are_left_out(tmp_path):
    names = "A_1.fq A_2.fq ._A_1.fq A_I1.fq A_1.fq.md5 out/B_1.fq A.unmerged_R1.fastq"
    (tmp_path / "loop").symlink_to(tmp_path)
    assert list(in_folder(tmp_path, names)) == ["A"]
    earlier_output, index_read = list_samples(str(tmp_path), str(tmp_path / "out")).notices
    assert "A.unmerged_R1.fastq" in earlier_output and "A_I1.fq" in index_read


@pytest.mark.parametrize(
    "content",
    [
        SHEET,
        *(SHEET.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")),
        *(SHEET.replace(",", delimiter) for delimiter in (";", "\t", " , ")),
        *(SHEET.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",,\n,,,,\n")),
        SHEET.replace("sample,fastq_1,fastq_2", "Sample ID,FASTQ 1,Fastq_2"),
        SHEET.replace("fastq_", "short_reads_"),
        'Run "7, sample list\n\nsep=,\n' + SHEET,
        '"' + SHEET.strip().replace(",", '","').replace("\n", '"\n"') + '"',
        SHEET.replace("\nBé", '\nsample,fastq_1,fastq_2\n# a comment,"\nBé'),
        SHEET.replace("fastq_2", "fastq_2,notes").encode().replace(b"a2.fq", b'a2.fq,"5 \xb5l,\nold"'),
        "sample-id\tforward-absolute-filepath\treverse-absolute-filepath\n#q2:types\tcategorical\tcategorical\n"
        + SHEET.partition("\n")[2].replace(",", "\t$PWD/"),
        "sample-id,absolute-filepath,direction\n"
        + "".join(
            f"{name},{file}{mate}.fq,{direction}\n"
            for mate, direction in ((1, "forward"), (2, "Reverse"))
            for name, file in (("A", "a"), ("Bé", "b"), ("A", "c"))
        ),
    ],
)
def test_a_sheet_is_read_however_it_was_saved(tmp_path, content):
    assert in_sheet(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (SHEET.encode("cp1252"), "line 3: .* 'CSV UTF-8'"),
        (SHEET.replace("Bé", ""), "line 3: the sample has no name"),
        (SHEET.replace("a2.fq", 'a2.fq,"note'), "quotation marks"),
        (SHEET.partition("\n")[2], "no row of headings"),
        (SHEET.partition("\n")[0], "no samples"),
        (b"", "no row of headings"),
        (bytes(range(256)), "no row of headings"),
        (b"PK\x03\x04rest", "workbook"),
    ],
)
def test_a_sheet_that_cannot_be_read_says_why(tmp_path, content, complaint):
    with pytest.raises(InputError, match=complaint):
        in_sheet(tmp_path, content)


def test_a_bad_row_spoils_only_its_sample(tmp_path):
    samples = in_sheet(tmp_path, SHEET + "C,,c.fq\nD,d1.fq,d2.fq\nD,d1.fq,d2.fq\nE,both.fq,\n")
    assert "line 5" in samples.pop("C") and "given twice" in samples.pop("D")
    assert samples == EXPECTED | {"E": [("both.fq",)]}


def test_files_under_no_heading_are_not_dropped(tmp_path):
    samples = in_sheet(tmp_path, "sample,fastq_1,fastq_2,umi\nA,a1.fq,a2.fq,u.fq,note\nB,b1.fq,b2.fq,,c1.fq,c2.fq\n")
    assert samples["A"] == [("a1.fq", "a2.fq")] and "line 3 of the sheet has c1.fq under no heading" in samples["B"]


def test_replicates_are_different_samples(tmp_path):
    rows = "A,a.fq,1\nA,b.fq,2\nA,c.fq,1.0\nB,d.fq,1\nB,e.fq,1\n"
    samples = in_sheet(tmp_path, "sample,fastq_1,Replicate\n" + rows)
    assert samples == {"A_REP1": [("a.fq",), ("c.fq",)], "A_REP2": [("b.fq",)], "B": [("d.fq",), ("e.fq",)]}
    assert "same files" in in_sheet(tmp_path, "sample,fastq_1,replicate\nA_REP1,f.fq,1\n" + rows)["A_REP1"]


@pytest.mark.parametrize("heading", ["sample-id", "id", "#SampleID", "sample_name"])
def test_the_id_column_of_a_manifest_decides(tmp_path, heading):
    headings = f"{heading}\tsample\tforward-absolute-filepath\treverse-absolute-filepath\n"
    samples = in_sheet(tmp_path, headings + "x\tgut\ta1.fq\ta2.fq\ny\tgut\tb1.fq\tb2.fq\n")
    assert samples == {"x": [("a1.fq", "a2.fq")], "y": [("b1.fq", "b2.fq")]}


def test_a_sheet_says_what_to_convert_a_file_with(tmp_path):
    samples = in_sheet(tmp_path, "sample,fastq_1\nA,a.bam\nB,b.fastq.ora\nC,c.fq.txt\n")
    assert "samtools fastq" in samples["A"] and "orad" in samples["B"] and samples["C"] == [("c.fq.txt",)]


def test_a_file_in_two_samples_of_a_sheet_gets_a_notice(tmp_path):
    (tmp_path / "s.csv").write_text("sample,fastq_1\nA,a.fq\nB,a.fq\nC,c.fq\n")
    _, b, c = list_samples(str(tmp_path / "s.csv"), None).samples
    assert "for the sample A too" in b.notices[0] and not c.notices


def test_relative_paths_start_at_the_sheet_or_else_here(tmp_path, monkeypatch):
    (tmp_path / "sheets").mkdir()
    for name in ("sheets/a.fq", "b.fq", "sheets/c.fq", "c.fq"):
        (tmp_path / name).touch()
    (tmp_path / "sheets/s.csv").write_text("sample,fastq_1\nA,a.fq\nB,b.fq\nC,c.fq\n")
    monkeypatch.chdir(tmp_path)
    a, b, c = list_samples("sheets/s.csv", "out").samples
    assert (a.inputs, b.inputs) == (["sheets/a.fq"], ["./b.fq"]) and "full path" in c.problem


@pytest.mark.parametrize("name", ["../up", "/etc/x", "..", "a\\b", "-rf", "a\nb\0", "é" * 300, "{x} $(y)"])
def test_any_name_gives_a_plain_file_name(name):
    stem = Sample(name).prefix
    assert stem[0] not in ".-" and not set(stem) & set("/\\\n\0${ ") and len(stem.encode()) <= 200
