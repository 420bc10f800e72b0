"""Text that was inflated ahead comes out as if it had not been."""

import gzip
import io
import random

import pytest

from streammerge.files import decompression
from streammerge.files.inflating_ahead import InflatedAhead
from tests.stream.support import numbered_pairs
from tests.support import fastq


def drained(queue, chance, into):
    while True:
        while chance.random() < 0.6 and queue.inflate_piece():
            pass
        buffer = memoryview(bytearray(chance.randint(1, 700)))
        if not (count := queue.read_into(buffer)):
            return
        into += buffer[:count]


@pytest.mark.parametrize("seed", range(20))
def test_the_text_keeps_its_order_and_an_error_comes_after_it(seed):
    chance = random.Random(seed)
    text, read = chance.randbytes(20_000), bytearray()
    file = io.BytesIO(text)

    def inflate(buffer):
        count = file.readinto(buffer[: chance.randint(1, 500)])
        if not count:
            raise EOFError
        return count

    with pytest.raises(EOFError):
        drained(InflatedAhead(inflate, chance.randint(1, 3000)), chance, read)
    assert read == text


def test_no_more_is_held_than_its_size():
    file = io.BytesIO(bytes(1000))
    queue = InflatedAhead(file.readinto, 300)
    while queue.inflate_piece():
        pass
    assert file.tell() == 300


def test_two_large_gzip_files_of_many_blocks(merge, tmp_path, monkeypatch):
    monkeypatch.setattr(decompression, "_LARGE_FILE", 1)
    texts = [fastq(reads) * 300 for reads in zip(*numbered_pairs(100), strict=True)]
    paths = tmp_path / "R1.gz", tmp_path / "R2.gz"
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(gzip.compress(text, 1))
    assert merge(*paths) == merge(*texts)
    paths[1].write_bytes(paths[1].read_bytes()[:-5000])
    assert "R2.gz, record" in merge.error(*paths)
