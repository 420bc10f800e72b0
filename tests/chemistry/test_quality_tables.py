import gzip
import random
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.simulate import Library, fragments_of, random_genome, write_reads
from streammerge.chemistry.quality_tables import format_tables, read_tables
from streammerge.errors import InputError
from tests.support import ROOT, environment, error_of, interleaved, pair_from, parse, random_bases, run

_rng = random.Random(1)
AGREEING, CONFLICTING = ([_rng.choices(range(41), k=41) for _ in range(41)] for _ in range(2))
TEXT = format_tables(AGREEING, CONFLICTING)


def read(tmp_path, content):
    (tmp_path / "table").write_bytes(content)
    return read_tables(tmp_path / "table")


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        gzip.compress(TEXT),
        TEXT.replace(b",", b".0,  "),
        TEXT.replace(b",", b"\t").replace(b"\n", b"\t\r\n\r\n"),
        TEXT.decode().replace(",", ";").encode("utf-16"),
        b"\xef\xbb\xbf# a comment\n" + TEXT,
        format_tables([[*row, 7] for row in AGREEING], [*CONFLICTING, [7]]),
    ],
    ids=["plain", "gzip", "spaces", "tabs", "spreadsheet", "comment", "surplus"],
)
def test_every_spelling_gives_the_same_tables(tmp_path, content):
    assert [[row[:41] for row in matrix[:41]] for matrix in read(tmp_path, content)] == [AGREEING, CONFLICTING]


def test_tables_extend_to_every_quality(tmp_path):
    agreeing, conflicting = read(tmp_path, format_tables([[40] * 41] * 41, [[12] * 41] * 41))
    assert (agreeing[41][20], agreeing[50][45], agreeing[93][93]) == (41, 50, 93)
    assert (conflicting[41][20], conflicting[45][50], conflicting[93][93]) == (13, 17, 12)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "no '#match' matrix"),
        (TEXT.partition(b"#mismatch")[0], "no '#mismatch' matrix"),
        (format_tables(AGREEING, CONFLICTING[:30]), "'#mismatch' has only 30 rows"),
        (TEXT[:-20], "quality 40 of '#mismatch' has only"),
        (TEXT.replace(b"\n", b"\n94,", 1), "line 2 has '94'"),
        (TEXT.replace(b"\n", b"\n,", 1), "line 2 has ''"),
        (TEXT.replace(b"\n", b"\n#N/A,", 1), "line 2 has '#N/A'"),
        (TEXT + TEXT, "a second '#match'"),
        (b"@read\nACGT\n", "comes before"),
        (gzip.compress(TEXT)[:-30], "damaged"),
        (gzip.compress(b" " * 2_000_000), "too large"),
    ],
    ids=range(11),
)
def test_a_damaged_table_is_refused(tmp_path, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, content)


def test_rows_go_by_the_first_mate(folder):
    (folder / "table").write_bytes(TEXT)
    first, second = pair_from(random_bases(100), quality=b"5")
    pair = first, second._replace(qualities=b"?" * 100)
    (merged,) = parse(run("-q", "--quality-table", "table", stdin=interleaved([pair])).stdout)
    assert AGREEING[20][30] != AGREEING[30][20]
    assert set(merged.qualities) == {33 + AGREEING[20][30]}


def test_a_table_that_cannot_be_used_is_refused(folder):
    assert "absent" in error_of("--quality-table", "absent")
    assert "--consensus ngmerge" in error_of("--quality-table", "absent", "--consensus", "pear", status=2)


def test_the_script_recovers_the_qualities_of_simulated_reads(tmp_path):

    library, rng, texts = (
        Library(mean=160, deviation=20, start_quality=25, end_quality=15),
        np.random.default_rng(1),
        [],
    )
    fragments = list(fragments_of([random_genome(50_000)], 4000, library, rng))
    write_reads(fragments, library, rng, texts.append, texts.append)
    sure = [pair_from(fragments[0], 150)]
    texts = [text + interleaved([[mate]]) for text, mate in zip(texts, sure[0], strict=True)]
    truth = b"index\tfragment\n" + b"".join(b"%d\t%s\n" % row for row in enumerate([*fragments, fragments[0]]))
    for name, text in zip(("R1.fq.gz", "R2.fq.gz", "truth.tsv.gz"), (*texts, truth), strict=True):
        (tmp_path / name).write_bytes(gzip.compress(text, 1))
    command = [sys.executable, ROOT / "scripts" / "estimate_quality_table.py", tmp_path]
    agreeing, conflicting = read(tmp_path, subprocess.check_output(command, env=environment()))
    # With honest qualities these are the posterior's.
    assert agreeing[10][10] == pytest.approx(24, abs=3)
    assert conflicting[25][10] == pytest.approx(15, abs=2)
    assert conflicting[15][15] == pytest.approx(3, abs=1)
