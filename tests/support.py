"""What most tests need: reads, and a way to run the command."""

import os
import random
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from benchmarks.simulate import TRUSEQ, reverse_complement
from streammerge import merge_pair

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
COMMAND = [sys.executable, "-m", "streammerge"]

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared read sets are not beside this checkout")


def needs_programs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"needs {' and '.join(programs)}")


class Read(NamedTuple):
    name: bytes
    bases: bytes
    qualities: bytes


def environment(**extra):
    return os.environ | {"PYTHONPATH": str(ROOT)} | {name: str(value) for name, value in extra.items()}


def run(*arguments, stdin=b"", status=0, env=None, **more):
    """Run the command, and check its exit status."""
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, input=stdin, capture_output=True, env=environment(**env or {}), timeout=110, **more)
    assert done.returncode == status, done.stderr.decode(errors="replace")
    return done


def error_of(*arguments, status=1, **more):
    """The one line with which the command refuses."""
    lines = run(*arguments, status=status, **more).stderr.decode().splitlines()
    assert len(lines) == 1, lines
    return lines[0]


def random_bases(length, seed=0):
    return bytes(random.Random(seed).choices(b"ACGT", k=length))


def pair_from(fragment, length=100, name=b"read", quality=b"F", adapters=TRUSEQ):
    """An error-free pair, reading into adapter if the fragment is short."""
    templates = (fragment + adapters[0] + b"A" * length, reverse_complement(fragment) + adapters[1] + b"A" * length)
    return tuple(Read(name, template[:length], quality * length) for template in templates)


def miscalled(read, *cycles, quality=None):
    """With the complement of the right base at these cycles, and maybe another quality."""
    bases, qualities = bytearray(read.bases), bytearray(read.qualities)
    for cycle in cycles:
        bases[cycle] = reverse_complement(bytes([bases[cycle]]))[0]
        qualities[cycle] = qualities[cycle] if quality is None else 33 + quality
    return read._replace(bases=bytes(bases), qualities=bytes(qualities))


def merge_reads(pair, **options):
    return merge_pair(pair[0].bases, pair[0].qualities, pair[1].bases, pair[1].qualities, **options)


def fastq(reads):
    return b"".join(b"@%s\n%s\n+\n%s\n" % read for read in reads)


def interleaved(pairs):
    return fastq(read for pair in pairs for read in pair)


def parse(text):
    lines = text.split(b"\n")
    assert lines.pop() == b"" and len(lines) % 4 == 0, "not whole records"
    assert all(line.startswith(b"@") for line in lines[::4]) and set(lines[2::4]) <= {b"+"}
    return [
        Read(name[1:], bases, qualities)
        for name, bases, qualities in zip(lines[::4], lines[1::4], lines[3::4], strict=True)
    ]
