"""Runs the compiler in child processes."""

import contextlib
import json
import marshal
import os
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from streammerge.errors import StreamMergeError
from streammerge.native.targets import Target
from streammerge.native.units import size_of
from streammerge.subprocesses import python_command

ObjectCode = dict[tuple[str, Target], bytes]  # by unit and target

_COMPILERS_AT_ONCE = 2  # however many cores there are, to bound the memory
_KILLED = "it was killed; it needs about 500 MB. Run 'streammerge compile' once where the memory limit is 1G or more."
# numba's own optimiser is off because the linked unit is optimised as a whole.
_ENVIRONMENT = {"NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0", "NUMBA_BOUNDSCHECK": "0", "OMP_NUM_THREADS": "1"}


def compile_units(units: Sequence[str], targets: Sequence[Target]) -> ObjectCode:
    """Each child takes several units, so that it imports numba, and lowers the helpers that they share, only once."""
    code: ObjectCode = {}
    with ThreadPoolExecutor(_COMPILERS_AT_ONCE) as threads, contextlib.ExitStack() as stack:
        answers = []
        for share in _shares(units):
            child = subprocess.Popen(
                python_command("streammerge.kernels.toolkit.compiler", json.dumps(targets), *share),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=os.environ | _ENVIRONMENT,
            )
            stack.callback(child.kill)
            answers.append(threads.submit(_answer_of, child))
        for answer in as_completed(answers):
            for unit, objects in answer.result().items():
                code |= {(unit, target): each for target, each in zip(targets, objects, strict=True)}
    return code


def _shares(units: Sequence[str]) -> list[list[str]]:
    """Deals the units out, largest first, each to the compiler that has least to do."""
    shares: list[list[str]] = [[] for _ in range(_COMPILERS_AT_ONCE)]
    for unit in sorted(units, key=size_of, reverse=True):
        min(shares, key=lambda share: sum(map(size_of, share))).append(unit)
    return [share for share in shares if share]


def _answer_of(child: subprocess.Popen[bytes]) -> dict[str, list[bytes]]:
    answer, complaint = child.communicate()
    if child.returncode:
        lines = complaint.decode(errors="replace").strip().splitlines()
        problem = f"{lines[-1]}. Try reinstalling numba." if lines else _KILLED
        error = StreamMergeError(f"compiling the kernels with {sys.executable} failed: {problem}")
        error.add_note("\n".join(lines))
        raise error
    return marshal.loads(answer)
