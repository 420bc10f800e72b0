"""Lustre reports blocks of 4 MB, and Python makes that the buffer of any file that does not state its own."""

import subprocess
import sys

from streammerge.sizes import MIB
from tests.support import environment, interleaved, pair_from, random_bases

WITH_LARGE_BLOCKS = """
import builtins, io, sys, tracemalloc
from streammerge.cli.main import main

def open_with_large_blocks(file, mode="r", buffering=-1, *rest, real_open=io.open, **named):
    return real_open(file, mode, 4 << 20 if buffering < 0 else buffering, *rest, **named)

io.open = builtins.open = open_with_large_blocks
tracemalloc.start()
status = main(sys.argv[1:])
print(tracemalloc.get_traced_memory()[1])
sys.exit(status)
"""


def test_the_spill_does_not_take_its_buffers_from_the_file_system(tmp_path):
    """The warning shows that the table overflowed. All 32 files are then open at once."""
    pairs = [pair_from(random_bases(2000, seed), 2000) for seed in range(600)]
    (tmp_path / "reads.fq").write_bytes(interleaved(pairs))
    arguments = ["reads.fq", "--extend", "50", "--memory", "123M", "-o", "merged.fq", "-q"]
    command = [sys.executable, "-c", WITH_LARGE_BLOCKS, *arguments]
    done = subprocess.run(command, capture_output=True, env=environment(), cwd=tmp_path, check=True, timeout=110)
    assert b"did not fit in memory" in done.stderr
    assert int(done.stdout) < 32 * MIB
