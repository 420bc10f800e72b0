import csv
import gzip

from tests.support import Read, interleaved, pair_from, parse, random_bases, run


def rows_of(text):
    return list(csv.DictReader(text.splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE))


def log_of(option, pairs, *more):
    return run("-o", "/dev/null", option, "-", *more, stdin=interleaved(pairs)).stdout.decode()


def with_one_mismatch(fragment):
    first, second = pair_from(fragment)
    wrong = b"A" if first.bases[90:91] != b"A" else b"C"
    qualities = first.qualities[:90] + b"+" + first.qualities[91:]
    return Read(first.name, first.bases[:90] + wrong + first.bases[91:], qualities), second


def test_details_have_a_row_for_each_pair_in_order(sample, tmp_path):
    merged = parse(run(sample.r1, sample.r2, "--details", tmp_path / "d.tsv.gz").stdout)
    rows = rows_of(gzip.decompress((tmp_path / "d.tsv.gz").read_bytes()).decode())
    assert [row["name"].encode() for row in rows] == [first.name.split()[0] for first, _ in sample.pairs]
    kept = [row for row in rows if row["outcome"] == "merged"]
    assert [int(row["length"]) for row in kept] == [len(read.bases) for read in merged]
    assert min(float(row["confidence"]) for row in kept) >= 0.98
    assert merged == parse(run(sample.r1, sample.r2).stdout)


def test_details_describe_each_outcome():
    pairs = [with_one_mismatch(random_bases(160)), pair_from(random_bases(400)), pair_from(random_bases(50))]
    rows = [list(row.values())[1:6] for row in rows_of(log_of("--details", pairs, "--min-length", 60))]
    assert rows[0] == ["merged", "overlapped", "160", "40", "1"]
    assert rows[1][:2] == ["unmerged", "no_overlap"]
    assert rows[2] == ["discarded", "too_short", "50", "50", "0"]


def test_a_name_cannot_become_a_formula():
    rows = rows_of(log_of("--details", [pair_from(random_bases(150), name=b"=1+1\tcomment")]))
    assert rows[0]["name"] == "'=1+1" and rows[0]["outcome"] == "merged"


def test_alignments_draw_the_mates_over_each_other():
    fragment = random_bases(160)
    first, second = with_one_mismatch(fragment)
    lines = log_of("--alignments", [(first, second)]).splitlines()
    assert lines[0].startswith("read\tmerged\toverlapped\t160\t40\t1\t")
    assert lines[1] == "seq_R1:  " + first.bases.decode()
    assert lines[2] == " " * 69 + "|" * 30 + " " + "|" * 9
    assert lines[3] == "seq_R2:  " + " " * 60 + fragment[60:].decode()
    assert "seq:     " + fragment.decode() in lines


def test_alignments_show_unmerged_pairs_too():
    drawing = log_of("--alignments", [pair_from(random_bases(160))], "--min-overlap", 50)
    assert "unmerged\tshort_overlap\t160\t40" in drawing and "|" * 40 in drawing and "\nmerged\n" not in drawing
