import subprocess
import sys

from tests.kernels.fuzz import COMMANDS
from tests.support import ROOT


def test_mutated_inputs_cause_no_crash_hang_or_stray_access():
    command = [sys.executable, "-m", "tests.kernels.fuzz", "0", str(len(COMMANDS)), "20"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=110)
    assert done.returncode == 0, done.stderr[-2000:]
    fewest_pairs, _ = map(int, done.stdout.split())
    assert fewest_pairs >= 20, "a command line was hardly tried"
