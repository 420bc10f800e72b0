"""Keeps the kernels from growing slower unnoticed. Instructions repeat exactly, which times do not."""

import shutil
from importlib.metadata import version

import pytest

from benchmarks.instructions import CPU, count_instructions
from streammerge.native.targets import host_target, runnable_cpus

# From `python -m benchmarks instructions`. Raising one takes a commit that says why.
RECORDED = {"shotgun": 7272, "amplicons": 14061, "short-fragments": 4748}
RECORDED_WITH_NUMBA = "0.68."
HOST = host_target()


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is not installed")
@pytest.mark.skipif(CPU not in runnable_cpus(HOST.triple, HOST.features), reason="this CPU lacks AVX2")
@pytest.mark.skipif(not version("numba").startswith(RECORDED_WITH_NUMBA), reason="the figures are another compiler's")
@pytest.mark.timeout(600)
def test_a_pair_takes_no_more_instructions_than_recorded(tmp_path):
    shares = {kind: count / RECORDED[kind] for kind, count in count_instructions(tmp_path).items()}
    assert max(shares.values()) < 1.02, f"the kernels do more work than they did: {shares}"
    assert min(shares.values()) > 0.9, f"record the lower figures, so that the gain is kept: {shares}"
