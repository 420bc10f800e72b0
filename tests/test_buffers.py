"""Python takes a file's buffer size from `st_blksize`, which is megabytes on Lustre. So every open states its own."""

import ast

import pytest

from tests.support import ROOT

_OPENERS = ("open", "fdopen", "makefile", "TemporaryFile", "NamedTemporaryFile", "SpooledTemporaryFile")
_WRAPPERS = ("BufferedReader", "BufferedWriter", "BufferedRandom", "BufferedRWPair")
# Given a name, these open it themselves and cannot be told a buffer. Give them an open file, by the name `raw`.
_DECOMPRESSORS = ("xopen", "GzipFile", "BZ2File", "LZMAFile", "ZstdFile", "gzip.open", "bz2.open", "lzma.open")
_PATH_METHODS = ("read_text", "read_bytes", "write_text", "write_bytes")


def lacks_a_buffer_size(call):
    whole_name = ast.unparse(call.func)
    name, given = whole_name.rpartition(".")[2], {keyword.arg: keyword.value for keyword in call.keywords}
    if name in _DECOMPRESSORS or whole_name in _DECOMPRESSORS:
        return "fileobj" not in given and not any(ast.unparse(first) == "raw" for first in call.args[:1])
    if name in _OPENERS and whole_name != "os.open":
        return "buffering" not in given or ast.unparse(given["buffering"]).startswith("-")
    if name in _WRAPPERS:
        return "buffer_size" not in given
    return name in _PATH_METHODS and isinstance(call.func, ast.Attribute)


def lines_at_fault(source):
    calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    return [call.lineno for call in calls if lacks_a_buffer_size(call)]


def test_every_open_states_its_buffer():
    files = sorted((ROOT / "streammerge").rglob("*.py"))
    assert files
    assert [f"{file.relative_to(ROOT)}:{line}" for file in files for line in lines_at_fault(file.read_text())] == []


@pytest.mark.parametrize(
    "call",
    [
        "open(path)",
        "open(path, buffering=-1)",
        "os.fdopen(3, 'rb')",
        "codecs.open(path)",
        "tempfile.TemporaryFile(dir=folder)",
        "io.BufferedReader(raw)",
        "gzip.open(path)",
        "xopen(path)",
        "path.read_bytes()",
    ],
)
def test_the_check_can_fail(call):
    assert lines_at_fault(f"os.open(path, flags)\n{call}") == [2]
