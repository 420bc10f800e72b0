"""Levels 4 to 9 of gzip, with libdeflate and without."""

import gzip
import random
import sys
import zlib

import pytest

from streammerge.files import codecs
from tests.stream.support import numbered_pairs
from tests.support import interleaved

TEXT = interleaved(numbered_pairs(150))[: codecs.GZIP.piece]


@pytest.fixture(params=["libdeflate", "zlib"])
def library(request, monkeypatch):
    """Gives the library's own way to make a gzip member."""
    codecs._thorough_gzip.cache_clear()
    request.addfinalizer(codecs._thorough_gzip.cache_clear)
    if request.param == "libdeflate":
        return pytest.importorskip("deflate").gzip_compress
    monkeypatch.setitem(sys.modules, "deflate", None)
    return lambda text, level: zlib.compress(text, level, wbits=31)


@pytest.mark.parametrize("level", range(4, 10))
@pytest.mark.parametrize("text", [TEXT, b"@", random.Random(0).randbytes(codecs.GZIP.piece)], ids=len)
def test_each_level_writes_a_bgzf_member(library, level, text):
    member = codecs.GZIP.compress(memoryview(bytearray(text)), level)
    assert gzip.decompress(member) == text and member[18:] == library(text, level)[10:]
    assert codecs.is_bgzf(member) and int.from_bytes(member[16:18], "little") + 1 == len(member)
