"""Workers give way to the threads that inflate, and only to those."""

import os

import pytest

from tests.stream.support import COMPRESSORS, children_of, linux_only, numbered_pairs, started
from tests.support import interleaved


@linux_only
@pytest.mark.parametrize(("form", "steps"), [("gzip", 5), ("bgzf", 0), ("plain", 0)])
def test_the_workers_priority(tmp_path, form, steps):
    """The output is more than a pipe holds, so the run waits to be looked at."""
    (tmp_path / "reads").write_bytes(COMPRESSORS[form](interleaved(numbered_pairs(10)) * 1000))
    with started(tmp_path / "reads", "-j", 2) as process:
        process.stdout.read(1)
        nice = min(os.getpriority(os.PRIO_PROCESS, 0) + steps, 19)
        assert [worker.nice() for worker in children_of(process, 2)] == [nice, nice]
