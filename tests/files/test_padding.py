"""Zero bytes are accepted only where the format's own program, or gzip for a whole BGZF file, accepts them."""

import gzip
import itertools
import shutil
import subprocess

import pytest

from streammerge.errors import InputError
from streammerge.files import decompression
from streammerge.files.padding import GzipGapWatch, IllegalPadding
from streammerge.files.text_files import read_text
from tests.stream.support import COMPRESSORS, Trickle, bgzf, numbered_pairs, pieces_of
from tests.support import error_of, interleaved, parse

HALVES = interleaved(numbered_pairs(20)[:10]), interleaved(numbered_pairs(20)[10:])
PROGRAMS = {"gzip": "gzip", "bgzf": "bgzip", "bzip2": "bzip2", "xz": "xz", "zstd": "zstd"}
CASES = list(itertools.product(PROGRAMS, ("between", "after"), (0, 1, 4, 10, 70_000)))


def padded(form, place, zeros):
    first, second = map(COMPRESSORS[form], HALVES)
    return first + bytes(zeros) + second if place == "between" else first + second + bytes(zeros)


def is_legal(form, place, zeros):
    return zeros == 0 or (form == "xz" and zeros % 4 == 0) or (form in ("gzip", "bgzf") and place == "after")


def is_read(merge, source):
    outcome = merge.attempt(source)
    assert "zero bytes" in outcome.error if outcome.error else len(parse(outcome.merged)) == 20 and not outcome.notices
    return not outcome.error


@pytest.mark.parametrize(("form", "place", "zeros"), CASES)
def test_only_the_formats_own_padding_is_read(merge, form, place, zeros):
    content = padded(form, place, zeros)
    trickle = Trickle(content, itertools.cycle((1, 2, 7, 997)))
    assert is_read(merge, content) == is_read(merge, trickle) == is_legal(form, place, zeros)


@pytest.mark.parametrize(("form", "place", "zeros"), CASES)
def test_the_formats_own_program_agrees(form, place, zeros):
    program = "gzip" if (form, place) == ("bgzf", "after") else PROGRAMS[form]
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, "-dc"], input=padded(form, place, zeros), capture_output=True)
    assert (not done.returncode and not done.stderr) == is_legal(form, place, zeros)


@pytest.mark.parametrize("piece", [1, 11, 1 << 20])
@pytest.mark.parametrize(
    ("form", "place", "zeros"),
    [*itertools.product(["bgzf"], ("between", "after"), (0, 1, 600)), ("gzip", "between", 10), ("gzip", "after", 600)],
)
def test_large_gzip_files_have_the_same_rules(merge, tmp_path, monkeypatch, form, place, zeros, piece):
    read_source = decompression.Decoder._read_source
    monkeypatch.setattr(decompression, "_LARGE_FILE", 1)
    monkeypatch.setattr(
        decompression.Decoder, "_read_source", lambda self, to, wait: read_source(self, to[:piece], wait)
    )
    (tmp_path / "reads").write_bytes(padded(form, place, zeros))
    assert is_read(merge, tmp_path / "reads") == is_legal(form, place, zeros)


@pytest.mark.parametrize("size", [14, 17, 64])
def test_a_gap_is_found_wherever_the_reads_cut_it(size):
    for start in range(100, 170):
        raw, watch = memoryview(bytearray(b"x" * start + bytes(10) + b"\x1f\x8b\x08" + b"x" * 99)), GzipGapWatch()
        with pytest.raises(IllegalPadding):
            for piece in pieces_of(raw, size):
                watch.see(piece)


@pytest.mark.parametrize("zeros", [1, 28, 70_000])
@pytest.mark.parametrize("last", [lambda text: bgzf(text)[:-28], gzip.compress])
def test_zeros_in_place_of_the_end_mark_of_bgzf_are_damage(merge, tmp_path, last, zeros):
    (tmp_path / "reads").write_bytes(bgzf(HALVES[0]) + last(HALVES[1]) + bytes(zeros))
    assert not is_read(merge, tmp_path / "reads")
    with pytest.raises(InputError, match="damaged"):
        read_text(tmp_path / "reads", "table")


def test_empty_members_and_mixed_kinds_in_a_large_file_are_no_gap(merge, tmp_path, monkeypatch):
    monkeypatch.setattr(decompression, "_LARGE_FILE", 1)
    (tmp_path / "reads").write_bytes(bgzf(HALVES[0]) + gzip.compress(b"") * 2 + bgzf(HALVES[1]))
    assert is_read(merge, tmp_path / "reads")


def test_an_unfinished_download_fails_and_leaves_no_output(tmp_path):
    first, second = map(COMPRESSORS["zstd"], HALVES)
    (tmp_path / "a.zst").write_bytes(first + bytes(len(second)))
    assert "a.zst, record 21: the zstd data is corrupt" in error_of(tmp_path / "a.zst", "-o", tmp_path / "out.fq")
    assert not (tmp_path / "out.fq").exists()


@pytest.mark.parametrize(("form", "place", "zeros"), [case for case in CASES if case[0] in ("gzip", "bgzf")])
def test_a_gzipped_profile_or_table_has_the_same_rules(tmp_path, form, place, zeros):
    (tmp_path / "table").write_bytes(padded(form, place, zeros))
    if is_legal(form, place, zeros):
        assert read_text(tmp_path / "table", "table") == b"".join(HALVES).decode()
    else:
        with pytest.raises(InputError, match="damaged"):
            read_text(tmp_path / "table", "table")
