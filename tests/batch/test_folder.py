"""Which of a folder's files are one sample."""

import bz2
import gzip
import itertools
import lzma
import os

import pytest

from streammerge.batch.finding import first_reads
from streammerge.batch.steps import list_samples
from streammerge.errors import InputError
from tests.batch.test_command import summary_of
from tests.support import SHARED, Read, fastq, needs_shared, pair_from, parse, random_bases, run

I7, I5, OTHER = "ACGTACGT", "TTGGCCAA", "GATCGGTA"


def write(folder, name, indexes=(I7,), length=100, pack=bytes, header="r{} 1:N:0:{}"):
    reads = [Read(header.format(*item).encode(), b"A" * length, b"F" * length) for item in enumerate(indexes)]
    (folder / name).parent.mkdir(exist_ok=True, parents=True)
    (folder / name).write_bytes(pack(fastq(reads)))


def write_pair(folder, pattern, *arguments, **more):
    for mate in (1, 2):
        write(folder, pattern.format(mate), *arguments, **more)


def samples_in(folder):
    return {sample.name: sample for sample in list_samples(str(folder), None).samples}


def lanes_in(folder):
    return {name: sample.problem or len(sample.parts) for name, sample in samples_in(folder).items()}


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("A_L001-ds.0a1b", "A_L002-ds.9f8e", {"A": 2}),
        ("p/A_L1_ds.0a1b", "p/A_L2_ds.9f8e", {"A": 2}),
        ("A_L001-12345678", "A_L002-12345679", {"A": 2}),
        ("Lane1/fastq", "Lane2/fastq", {"A": 2}),
        ("worm_L1", "worm_L1", {"A": 2}),
        ("worm_L1/L001", "worm_L1/L002", {"A": 2}),
        ("projA", "projB", {"projA_A": 1, "projB_A": 1}),
        ("run/projA/fastq", "run/projB/fastq", {"projA_A": 1, "projB_A": 1}),
        ("projA_L001", "projB_L002", {"projA_A": 1, "projB_A": 1}),
        ("projA/A_L001-ds.0a", "projB/A_L002-ds.9f", {"projA_A": 1, "projB_A": 1}),
        (".", "old", {"A": 1, "old_A": 1}),
    ],
)
def test_lanes_are_joined_across_lane_folders_but_not_across_projects(tmp_path, first, second, expected):
    write_pair(tmp_path, first + "/A_S1_L001_R{}_001.fq")
    write_pair(tmp_path, second + "/A_S1_L002_R{}_001.fq")
    assert lanes_in(tmp_path) == expected
    assert all(bool(sample.notices) == (len(expected) > 1) for sample in samples_in(tmp_path).values())


def test_the_same_file_names_in_two_projects(tmp_path):
    for project in "xy":
        for lane in (1, 2):
            write_pair(tmp_path, f"{project}/A_S1_L00{lane}_R{{}}_001.fq")
    samples = samples_in(tmp_path)
    assert {name: {file.split(os.sep)[-2] for file in sample.inputs} for name, sample in samples.items()} == {
        "x_A": {"x"},
        "y_A": {"y"},
    }
    assert lanes_in(tmp_path) == {"x_A": 2, "y_A": 2}


def test_one_lane_downloaded_twice_is_not_joined(tmp_path):
    for download in ("0a", "9f"):
        write_pair(tmp_path, f"A_L001-ds.{download}/A_S1_L001_R{{}}_001.fq")
    assert "named alike" in lanes_in(tmp_path)["A"]


def in_members(text):
    return b"".join(gzip.compress(text[at : at + 7]) for at in range(0, len(text), 7))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, in_members, bz2.compress, lzma.compress])
@pytest.mark.parametrize("header", ["r{} 1:N:0:{}", "r{}#{}/1", "r{}\tRG:Z:a\tBC:Z:{}\tQT:Z:FFFFFFFF"])
def test_lanes_with_different_indexes_are_different_samples(tmp_path, pack, header):
    for lane, index in enumerate((I7, OTHER, I7), 1):
        write_pair(tmp_path, f"A_S1_L00{lane}_R{{}}_001.fq", ["N" * 8, *[index] * 5], pack=pack, header=header)
    assert lanes_in(tmp_path) == {"A_L001_L003": 2, "A_L002": 1}
    assert all("different index" in sample.notices[0] for sample in samples_in(tmp_path).values())


@pytest.mark.parametrize(
    ("first", "second", "samples"),
    [
        ([I7] * 9, ["NNGTACGN", *[I7] * 8], 1),
        ([I7] * 9, ["NCGTACGN"] * 9, 1),
        ([I7] * 9, ["NNNNNNNN"] * 9, 1),
        ([I7] * 9, [OTHER, *[I7] * 8], 1),
        (["TCGTACGT"], ["ACGTACGA"], 1),
        ([f"{I7}+{I5}"] * 9, ["TCGTACGT+ATGGCCAA"] * 9, 1),
        ([I7, OTHER] * 5, [OTHER, OTHER, I7] * 3, 1),
        ([I7] * 9, [], 1),
        ([I7] * 9, ["3"] * 9, 1),
        (["3"] * 9, ["3"] * 9, 1),
        (["3"] * 9, ["31"] * 9, 2),
        ([I7] * 9, [I7, *[OTHER] * 8], 2),
        ([I7] * 9, ["TCGTACGA"] * 9, 2),
        ([f"{I7}+{I5}"] * 9, [f"{I7}+{OTHER}"] * 9, 2),
    ],
)
def test_errors_in_index_reads_neither_split_nor_join_lanes(tmp_path, first, second, samples):
    write_pair(tmp_path, "A_S1_L001_R{}_001.fq", first)
    write_pair(tmp_path, "A_S1_L002_R{}_001.fq", second)
    assert len(samples_in(tmp_path)) == samples


@pytest.mark.parametrize(
    ("patterns", "indexes", "expected", "said"),
    [
        (("A_R{}_101.fq", "A_R{}_102.fq"), "11", {"A_101": 1, "A_102": 1}, ""),
        (("A_R{}_001.fq", "A_R{}_002.fq"), "12", {"A_001": 1, "A_002": 1}, "kept apart"),
        (("A_R{}_001.fq", "A_R{}_002.fq"), "11", {"A": 2}, "are joined"),
        (("A_L001_R{}_001.fq", "A_L001_R{}_002.fq"), "11", {"A": 2}, ""),
    ],
)
def test_numbered_files_may_be_pieces_or_samples(tmp_path, patterns, indexes, expected, said):
    for pattern, index in zip(patterns, indexes, strict=True):
        write_pair(tmp_path, pattern, [index])
    assert lanes_in(tmp_path) == expected
    for sample in samples_in(tmp_path).values():
        assert said in sample.notices[0] if said else not sample.notices


def test_undetermined_reads_are_one_sample(tmp_path):
    write_pair(tmp_path, "Undetermined_S0_L001_R{}_001.fq", [I7])
    write_pair(tmp_path, "Undetermined_S0_L002_R{}_001.fq", [OTHER])
    assert lanes_in(tmp_path) == {"Undetermined": 2}


@pytest.fixture
def comparisons(monkeypatch):
    made, compare = [], first_reads._sets_differ
    monkeypatch.setattr(first_reads, "_sets_differ", lambda *two: made.append(two) or compare(*two))
    return made


@pytest.mark.parametrize("last", [I7, OTHER])
def test_a_sheets_rows_are_not_each_compared_with_every_other(tmp_path, comparisons, last):
    for row in range(600):
        write(tmp_path, f"{row}.fq", [I7 if row < 599 else last, random_bases(12, row).decode()])
    (tmp_path / "s.csv").write_text("sample,fastq_1\n" + "".join(f"A,{row}.fq\n" for row in range(600)))
    (sample,) = samples_in(tmp_path / "s.csv").values()
    assert len(sample.parts) == 600 and bool(sample.notices) == (last == OTHER)
    assert len(comparisons) < 20 * 600


@pytest.mark.parametrize("samples", [1, 300])
def test_a_folders_lanes_are_not_each_compared_with_every_other(tmp_path, comparisons, samples):
    for piece in range(600):
        write_pair(tmp_path, f"A_R{{}}_{piece + 1:03}.fq", [random_bases(20, piece % samples).decode()] * 3)
    assert list(lanes_in(tmp_path).values()) == [600 // samples] * samples
    assert len(comparisons) < 20 * 600


def test_a_sheet_joins_different_indexes_with_a_notice(tmp_path):
    for name, index in {"a.fq": I7, "b.fq": OTHER, "c.fq": I5, "d.fq": I5}.items():
        write(tmp_path, name, [index])
    (tmp_path / "s.csv").write_text("sample,fastq_1\nA,a.fq\nA,b.fq\nB,c.fq\nB,d.fq\n")
    a, b = samples_in(tmp_path / "s.csv").values()
    assert len(a.parts) == 2 and "different index" in a.notices[0] and not b.notices


@pytest.mark.parametrize(
    ("pattern", "lengths", "mates", "said"),
    [
        ("A_S1_L001_R{}_001.fq.gz", {1: 150, 2: 10, 3: 150}, (1, 3), "R2 is left out, as an index or UMI of 10 bases"),
        ("A_R{}.fq", {1: 150, 2: 8, 3: 8, 4: 150}, (1, 4), "R3 is left out"),
        ("A_R{}.fq", {1: 150, 2: 150, 3: 12}, (1, 2), "R3 is left out"),
        ("A_R{}.fq", {1: 150, 2: 150, 3: 150}, (1, 2), "R3 is left out"),
        ("A_{}.fastq", {1: 150, 3: 150}, (1, 3), "there is no R2"),
        ("A_{}.fastq", {1: 8, 2: 150, 3: 150}, (2, 3), "R1 is left out"),
    ],
)
def test_index_and_umi_reads_are_not_taken_for_mates(tmp_path, pattern, lengths, mates, said):
    for number, length in lengths.items():
        write(tmp_path, pattern.format(number), length=length, pack=gzip.compress if ".gz" in pattern else bytes)
    sample = samples_in(tmp_path)["A"]
    assert sample.inputs == [str(tmp_path / pattern.format(mate)) for mate in mates] and said in sample.notices[0]


@pytest.mark.parametrize(
    ("lengths", "complaint"),
    [
        ({"A_R1": 150, "A_R3": 10}, "do not show two mates"),
        ({"A_R2": 150, "A_R3": 150}, "add its R1"),
        ({"A_L001_R1": 99, "A_L001_R2": 9, "A_L001_R3": 99, "A_L002_R1": 99, "A_L002_R2": 9}, "lacks its R3"),
    ],
)
def test_a_missing_mate_is_not_replaced_by_an_index_read(tmp_path, lengths, complaint):
    for name, length in lengths.items():
        write(tmp_path, f"{name}.fq", length=length)
    assert complaint in lanes_in(tmp_path)["A"]


def test_trimmed_files_beside_raw_ones_are_a_sample_of_their_own(tmp_path):
    for pattern in ("a_{}.fq", "a_{}P.fq", "a_{}U.fq"):
        write_pair(tmp_path, pattern)
    assert {name: list(map(os.path.basename, sample.inputs)) for name, sample in samples_in(tmp_path).items()} == {
        "a": ["a_1.fq", "a_2.fq"],
        "a.trimmed": ["a_1P.fq", "a_2P.fq"],
    }


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("B_R1.fastq.ora", "orad"),
        ("B.BAM", "samtools fastq"),
        ("SRR1.sra", "fasterq-dump"),
        ("B_R1.fq.zip", "unpack"),
        ("s_1_1_sequence.txt.gz", "rename"),
        ("A_1U.fastq", "trimmer"),
        ("A_R1_unpaired_1.fq", "trimmer"),
        ("mouse_3.fq", "no R1 or R2"),
    ],
)
def test_no_file_of_reads_is_left_out_in_silence(tmp_path, name, said):
    for file in (name, "A_1.fq.gz.md5", "A_1.fq_trimming_report.txt", "A_1.fq.gz_trimming_report.txt", "notes.txt"):
        (tmp_path / file).touch()
    with pytest.raises(InputError, match=said):
        samples_in(tmp_path)
    write_pair(tmp_path, "A_{}.fq")
    samples, (notice,) = list_samples(str(tmp_path), None)
    assert said in notice and notice.endswith(f": {tmp_path / name}.") and len(samples[0].inputs) == 2


@pytest.mark.parametrize(
    "name", ["B_R1.fastqsanger.gz", "B_R1_fastq.gz", "B_R1.gz", "B_1.txt", "B.fastq (1).gz", "B_R1"]
)
def test_reads_under_another_suffix_are_known_by_their_content(tmp_path, name):
    write_pair(tmp_path, "A_{}.fq")
    (tmp_path / "A_R1.txt").write_text("@ notes on R1\n")
    write(tmp_path, name, pack=gzip.compress if name.endswith(".gz") else bytes)
    (notice,) = list_samples(str(tmp_path), None).notices
    assert "rename" in notice and notice.endswith(f": {tmp_path / name}.")


def test_a_link_to_a_missing_folder_gets_a_notice(tmp_path):
    write_pair(tmp_path, "A_{}.fq")
    (tmp_path / "run2").symlink_to(tmp_path / "unmounted")
    (notice,) = list_samples(str(tmp_path), None).notices
    assert "not there" in notice and "run2" in notice


def test_each_sample_gets_its_own_reads(tmp_path):
    layouts = {
        "x_Blank": ("x/Blank_S2_L001_R1_001.fq", "x/Blank_S2_L001_R2_001.fq"),
        "y_Blank": ("y/Blank_S2_L002_R1_001.fq", "y/Blank_S2_L002_R2_001.fq"),
        "T": ("T_R1_val_1.fq", "T_R2_val_2.fq"),
        "U": ("U_S1_L001_R1_001.fq", "U_S1_L001_R3_001.fq"),
        "ERR5": ("ERR5_1.fastq", "ERR5_3.fastq"),
    }
    fragments = {name: random_bases(160, seed) for seed, name in enumerate(layouts)}
    write(tmp_path / "in", "U_S1_L001_R2_001.fq", length=10)
    for name, files in layouts.items():
        for file, read in zip(files, pair_from(fragments[name]), strict=True):
            (tmp_path / "in" / file).parent.mkdir(exist_ok=True)
            (tmp_path / "in" / file).write_bytes(fastq([read]))
    said = run("batch", "in", "-o", "out", "-q", cwd=tmp_path).stderr.decode()
    merged = {path.name.split(".")[0]: parse(path.read_bytes())[0].bases for path in tmp_path.glob("out/*.fastq")}
    assert merged == fragments
    assert "samples x_Blank, y_Blank: " in said and "sample U: R1 is merged with R3" in said and "sample ERR5: " in said


ELEMENT, MGI = "AV1:run:FC:%d:1:2:{} 1:N:0:{}", "V350000001L%dC001R0010{}/1"


@pytest.mark.parametrize(
    ("name", "header", "lanes", "indexes", "expected", "is_doubtful"),
    [
        ("oak", ELEMENT, (1, 2), (I7, I7), {"oak": 2}, False),
        ("oak", ELEMENT, (1, 2), (I7, OTHER), {"oak_L1": 1, "oak_L2": 1}, False),
        ("oak", ELEMENT, (1, 1), (I7, I7), {"oak_L1": 1, "oak_L2": 1}, True),
        ("oak", ELEMENT, (1, 2), ("", ""), {"oak_L1": 1, "oak_L2": 1}, True),
        ("oak", "SRR%d.{} 1:N:0:{}", (1, 2), (I7, I7), {"oak_L1": 1, "oak_L2": 1}, True),
        ("oak", MGI, (1, 2), ("", ""), {"oak_L1": 1, "oak_L2": 1}, True),
        ("Unassigned", ELEMENT, (1, 2), (I7, OTHER), {"Unassigned": 2}, False),
    ],
)
def test_a_short_lane_is_one_if_the_headers_agree(tmp_path, name, header, lanes, indexes, expected, is_doubtful):
    for number, (lane, index) in enumerate(zip(lanes, indexes, strict=True), 1):
        write_pair(tmp_path, f"{name}_L{number}_R{{}}.fq", [index] * 5, header=header % lane)
    assert lanes_in(tmp_path) == expected
    assert {"cannot tell" in "".join(sample.notices) for sample in samples_in(tmp_path).values()} == {is_doubtful}


@pytest.mark.parametrize(
    ("places", "expected"),
    [
        (["brain/{}_501", "liver/{}_502"], {"brain", "liver"}),
        (["both/{}_501", "both/{}_502"], {"V350000001_501", "V350000001_502"}),
        (["L0#/{}_501"], {"V350000001_501"}),
        (["{}_501", "{}_undecoded"], {"V350000001_501", "V350000001_undecoded"}),
        (["rest/{}_undecoded"], {"V350000001_undecoded"}),
    ],
)
def test_mgi_names(tmp_path, places, expected):
    for place, lane in itertools.product(places, (1, 2)):
        write_pair(tmp_path, place.replace("#", str(lane)).format(f"V350000001_L0{lane}") + "_{}.fq", header=MGI % lane)
    assert lanes_in(tmp_path) == dict.fromkeys(expected, 2)


def test_a_lane_with_no_whole_header_yet_has_no_say(tmp_path):
    for lane in (1, 2):
        write_pair(tmp_path, f"oak_L{lane}_R{{}}.fq", [I7] * 5, header=ELEMENT % lane)
    write_pair(tmp_path, "oak_L3_R{}.fq", header=ELEMENT % 3, pack=lambda text: text[:10])
    write_pair(tmp_path, "liver/V350000001_L01_501_{}.fq", header=MGI % 1)
    write_pair(tmp_path, "liver/V350000001_L02_501_{}.fq", [])
    assert lanes_in(tmp_path) == {"oak": 3, "liver": 2}


def test_f_and_r_are_mates_only_together(tmp_path):
    for name in ("pond_F_filt.fq", "pond_R_filt.fq", "mouse_F.fq", "mouse_M.fq", "b.forward.fq", "b.reverse.fq"):
        write(tmp_path, name)
    found = {name: [os.path.basename(file) for file in each.inputs] for name, each in samples_in(tmp_path).items()}
    assert found == {"pond_filt": ["pond_F_filt.fq", "pond_R_filt.fq"], "b": ["b.forward.fq", "b.reverse.fq"]}


def test_an_r_inside_a_name_may_be_a_replicate(tmp_path):
    for replicate in (1, 2, 3):
        write_pair(tmp_path, f"lake_R{replicate}_045_R{{}}.fq")
    found = samples_in(tmp_path)
    assert found["lake_R2_045"].parts == [(f"{tmp_path}/lake_R2_045_R1.fq", f"{tmp_path}/lake_R2_045_R2.fq")]
    assert found.keys() == {"lake_R1_045", "lake_R2_045", "lake_R3_045"}


@needs_shared
@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("bcl2fastq-blocks", {"A": 500}),
        ("short-lane-names", {"elm": 10, "oak": 10}),
        ("folder-per-sample", {"brain": 10, "liver": 10}),
        ("f-and-r-names", {"pond1_filt": 5, "pond2_filt": 5}),
        ("replicates-inside-names", {f"lake_T0_R{number}_045": 5 for number in (1, 2, 3)}),
    ],
)
def test_real_folders(case, expected, tmp_path):
    assert not run("batch", SHARED / "cases" / case / "in", "-o", tmp_path, "-q").stderr
    assert {name: int(row["pairs"]) for name, row in summary_of(tmp_path).items()} == expected
