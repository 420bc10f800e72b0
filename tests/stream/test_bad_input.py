"""Bad input gets one line with the file, the record and the remedy."""

import gzip
import io
import itertools
import os
import re
import tarfile
import zipfile

import pytest

from streammerge.files import decompression
from streammerge.layout.codes import MAX_READ_LENGTH, MAX_RECORD_BYTES
from tests.stream.support import COMPRESSORS, SINGLE_MEMBER, bgzf, numbered_pairs
from tests.support import Read, error_of, fastq, interleaved, pair_from, parse, random_bases

PAIRS = numbered_pairs(2500)  # more than a block
FIRSTS, SECONDS = zip(*PAIRS, strict=True)
TEXT = interleaved(PAIRS[:200])


class Endless(io.RawIOBase):
    def __init__(self, start, repeated):
        self._pieces = itertools.chain([start], itertools.repeat(repeated))
        self._rest = b""

    def read(self, most):
        self._rest = self._rest or next(self._pieces)
        piece, self._rest = self._rest[:most], self._rest[most:]
        return piece


@pytest.fixture(params=[*SINGLE_MEMBER, "bgzf", "large gzip"])
def compressed(request, monkeypatch):
    if request.param == "large gzip":
        monkeypatch.setattr(decompression, "_LARGE_FILE", 1)
    return COMPRESSORS[request.param.removeprefix("large ")](TEXT)


def error_for(merge, path, content):
    path.write_bytes(content)
    message = merge.error(path)
    assert re.match(rf"{re.escape(str(path))}, record \d+: ", message)
    return message


@pytest.mark.parametrize("kept", [7, 11, 3001, -9, -4, -1])
def test_truncated_stream(merge, compressed, kept, tmp_path):
    assert "truncated. Copy or download" in error_for(merge, tmp_path / "reads", compressed[:kept])


@pytest.mark.parametrize("at", [40, 2000, -31])
def test_corrupt_stream(merge, compressed, at, tmp_path):
    damaged = bytearray(compressed)
    damaged[at] ^= 0x55
    error_for(merge, tmp_path / "reads", damaged)


def test_junk_after_a_stream(merge, compressed, tmp_path):
    assert "corrupt" in error_for(merge, tmp_path / "reads", compressed + b"this is not a compressed member")


@pytest.mark.parametrize(
    ("record", "words"),
    [
        (b"pair\nACGT\n+\nFFFF\n", "expected a header starting with '@', but found 'pair'"),
        (b">pair\nACGT\n", "expected a header"),
        (b"@pair\nACGT\nFFFF\n", "no '+' line"),
        (b"@pair\nACGT\n+other\nFFFF\n", "names another read"),
        (b"@pair\nACGT\n+\nFFF\n", "one quality for each base"),
        (b"@pair\nACGT\n+\nFFFFF\n", "one quality for each base"),
        (b"@pair\nAC7T\n+\nFFFF\n", "'7' among its bases"),
        (b"@pair\nAC\xe9T\n+\nFFFF\n", r"'\xe9' among its bases"),
        (b"@pair\nACGT\n+\nF\x7fFF\n", r"'\x7f' among its qualities"),
        (b"@pair\nACGT\n+\nF FF\n", "' ' among its qualities"),
        (b"\x1b[2J\0\xff\n", r"'\x1b[2J\x00\xff'"),
    ],
)
def test_malformed_record(merge, record, words, tmp_path):
    (tmp_path / "R2.fq").write_bytes(fastq(SECONDS[:2000]) + record + fastq(SECONDS[2001:]))
    outcome = merge.attempt(fastq(FIRSTS), tmp_path / "R2.fq")
    assert outcome.error.startswith(f"{tmp_path}/R2.fq, record 2001: ") and words in outcome.error
    assert len(parse(outcome.merged)) == 2000


def test_plain_text_cut_anywhere_in_a_record(merge):
    record = b"@a\nACGT\n+\nFFFF"
    for kept in range(1, len(record)):
        assert "record 2: the file ends inside" in merge.error(record + b"\n" + record[:kept])


def test_mates_out_of_step(merge):
    message = merge.error(fastq(FIRSTS), fastq(SECONDS[:1500] + SECONDS[1501:]))
    assert "record 1501: 'pair1501' is not the mate of 'pair1500'" in message


@pytest.mark.parametrize("short_side", [0, 1])
@pytest.mark.parametrize("excess", ["one record", "endless"])
def test_one_file_is_longer(merge, short_side, excess, tmp_path):
    (tmp_path / "short.fq").write_bytes(fastq(FIRSTS[:-1]))
    inputs = [Endless(fastq(SECONDS), fastq(SECONDS)) if excess == "endless" else fastq(SECONDS)]
    inputs.insert(short_side, tmp_path / "short.fq")
    outcome = merge.attempt(*inputs)
    assert "short.fq, record 2500: the file ends here" in outcome.error
    assert len(parse(outcome.merged)) == 2499


def test_one_file_is_empty(merge):
    assert "record 1: the file ends here" in merge.error(TEXT, b"")


def test_odd_record_count(merge):
    assert "record 401: this last read has no mate" in merge.error(TEXT + fastq(FIRSTS[:1]))


def archived(kind):
    file = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("reads.fq", TEXT)
    else:
        with tarfile.open(fileobj=file, mode="w:gz") as archive:
            archive.addfile(tarfile.TarInfo("reads.fq"))
    return file.getvalue()


MISTAKES = {
    "BAM": (bgzf(b"BAM\x01" + bytes(100)), "samtools fastq"),
    "SAM": (b"@HD\tVN:1.6\n@SQ\tSN:1\tLN:9\n", "samtools fastq"),
    "UTF-16": (TEXT.decode().encode("utf-16"), "iconv"),
    "UTF-16LE": (TEXT.decode().encode("utf-16-le"), "iconv"),
    "UTF-16BE": (TEXT.decode().encode("utf-16-be"), "iconv"),
    "UTF-16 FASTA": (">a\nACGT\n>a\nACGT\n".encode("utf-16-le"), "iconv"),
    "old Mac FASTQ": (TEXT.replace(b"\n", b"\r"), "carriage return"),
    "old Mac FASTA": (b">a 1\rACGT\r>a 2\rACGT\r", "carriage return"),
    "zip": (archived("zip"), "Unzip"),
    "tar": (archived("tar"), "Unpack"),
    "gzip twice": (gzip.compress(gzip.compress(TEXT)), "twice"),
    "web page": (b"<html>404</html>", "Give a FASTQ or FASTA file"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_another_format(merge, mistake):
    content, remedy = MISTAKES[mistake]
    assert remedy in merge.error(content, content)


@pytest.mark.parametrize("start", [b"@", b"@a\n", b">a\n", b"@a\nA\n+\n"])
def test_a_record_without_end_is_refused(merge, start):
    assert f"{MAX_RECORD_BYTES:,} bytes" in merge.error(Endless(start, b"A" * 5000))


def test_the_limit_on_length_is_exact(merge):
    fragment = random_bases(2 * MAX_READ_LENGTH - 500)
    assert parse(merge(fastq(pair_from(fragment, MAX_READ_LENGTH))).merged)[0].bases == fragment
    assert f"{MAX_READ_LENGTH:,} bases" in merge.error(fastq(pair_from(fragment, MAX_READ_LENGTH + 1)))


def test_the_limit_on_size_is_exact(merge):
    read = Read(b"n" * (MAX_RECORD_BYTES - 10), b"A", b"F")
    assert merge(fastq([read] * 3), fastq([read] * 3)).unmerged == fastq([read] * 6)
    assert "over the limit" in merge.error(fastq([read._replace(name=read.name + b"n")] * 2))


def test_head_does_not_look_further(merge):
    assert len(parse(merge(TEXT + b"junk", head=200).merged)) == 200


def test_the_command_gives_one_line(tmp_path):
    path = tmp_path / os.fsdecode(b"odd\n\xffname.gz")
    path.write_bytes(gzip.compress(TEXT)[:-100])
    assert re.search(r"odd\\n\\xffname.gz, record \d+: the gzip data is truncated", error_of(path))
    assert "No such file" in error_of(tmp_path / "missing.fq")
    assert "is a folder" in error_of(tmp_path)
