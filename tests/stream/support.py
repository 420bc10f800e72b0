"""Compressors, sources that give their bytes in odd pieces, and ways to watch a run from outside."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import select
import shlex
import struct
import subprocess
import sys
import time
import zlib

import psutil
import pytest

from tests.support import COMMAND, environment, pair_from, random_bases

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

PATIENCE = 30  # seconds; only a hang takes this long

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
both_start_methods = pytest.mark.parametrize("start_method", ["fork", "spawn"])


def pieces_of(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]


def bgzf_member(text):
    body = zlib.compress(text, 1, wbits=31)[10:]
    return b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 17) + body


def bgzf(text, piece=3000):
    return b"".join(map(bgzf_member, [*pieces_of(text, piece), b""]))


def gzip_with_every_header_field(text):
    header = b"\x1f\x8b\x08\x1e\0\0\0\0\0\x03" + b"\x05\0XY\x01\0z" + b"reads.fq\0" + b"a comment\0"
    return header + struct.pack("<H", zlib.crc32(header) & 0xFFFF) + zlib.compress(text, wbits=31)[10:]


def checked_zstd(text):
    return zstd.compress(text, options={zstd.CompressionParameter.checksum_flag: 1})


def quick_xz(text):
    return lzma.compress(text, preset=0)


def in_members(compress, between=b""):
    return lambda text: between.join(map(compress, [*pieces_of(text, 1999), b""])) + between


SINGLE_MEMBER = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": quick_xz, "zstd": checked_zstd}
COMPRESSORS = SINGLE_MEMBER | {
    "plain": bytes,
    "bgzf": bgzf,
    "gzip members": in_members(gzip.compress),
    "gzip padded": lambda text: in_members(gzip.compress)(text) + b"\0" * 7,
    "gzip named": in_members(gzip_with_every_header_field),
    "bzip2 members": in_members(bz2.compress),
    "xz padded": in_members(quick_xz, b"\0" * 4),
    "zstd members": in_members(checked_zstd),
    "pzstd": in_members(lambda text: b"\x50\x2a\x4d\x18\x04\0\0\0size" + checked_zstd(text)),
}
DECOMPRESSORS = {".gz": gzip.decompress, ".bz2": bz2.decompress, ".xz": lzma.decompress, ".zst": zstd.decompress}


class Trickle(io.RawIOBase):
    """Gives its bytes in reads of the given sizes. Like a live stream, it makes a block end with any read."""

    def __init__(self, data, sizes):
        self._data, self._sizes = io.BytesIO(data), sizes

    def read(self, most):
        return self._data.read(min(most, next(self._sizes)))


def numbered_pairs(count, length=100, fragment=150):
    """Pairs that all merge."""
    return [pair_from(random_bases(fragment, number), length, b"pair%d" % number) for number in range(count)]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return value


@contextlib.contextmanager
def started(*arguments, env=None, command=COMMAND, **more):
    """The running command, in a process group of its own, with unbuffered pipes."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | more
    words = [*command, *map(str, arguments)]
    with subprocess.Popen(words, env=environment(**env or {}), bufsize=0, process_group=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def read_lines(pipe, count):
    """Exactly what has been written by the time that so many lines have."""
    text = b""
    while text.count(b"\n") < count:
        assert select.select([pipe], [], [], PATIENCE)[0], "timed out"
        piece = os.read(pipe.fileno(), 1 << 16)
        assert piece, "the output ended"
        text += piece
    return text


def children_of(process, count):
    return wait_until(lambda: len(found := psutil.Process(process.pid).children()) == count and found)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def shell(script, *arguments, prefix=(), **more):
    """Runs bash, in which `streammerge` is the command."""
    function = f'streammerge() {{ {shlex.join(COMMAND)} "$@"; }}\n'
    words = [*prefix, "bash", "-c", function + script, "bash", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, env=environment(), timeout=2 * PATIENCE, **more)


def with_own_mounts(script, *arguments):
    """Like `shell`, where mounts are allowed and are seen by nobody else."""
    if shell("unshare -Urm mount -t tmpfs none /dev/shm").returncode:
        pytest.skip("needs user namespaces")
    return shell(script, *arguments, prefix=("unshare", "-Urm"))
