import subprocess
import sys

import pytest

from tests.support import environment

SCRIPT = """
import psutil, streammerge
from streammerge.stream.machine import release_llvm

def resident():
    return sum(part.rss for part in psutil.Process().memory_maps() if part.path.endswith("libllvmlite.so"))

streammerge.merge_pair("ACGT", "IIII", "ACGT", "IIII")
before = resident()
release_llvm()
assert resident() < before - (5 << 20)
assert streammerge.merge_pair("ACGT", "IIII", "ACGT", "IIII", method="flash").outcome == "unmerged"
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_llvms_pages_are_let_go_and_it_still_works():
    subprocess.run([sys.executable, "-c", SCRIPT], env=environment(), check=True)
