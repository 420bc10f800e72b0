"""The code that a wheel would carry. It is kept in the kernel cache, so only a change to the kernels costs time."""

import fcntl
import functools

import pytest

from streammerge.native import cache
from streammerge.native.compiling import compile_units
from streammerge.native.targets import host_target, runnable_cpus, shipped_targets
from streammerge.native.units import all_units

RUNNABLE_CPUS = runnable_cpus(host_target().triple, host_target().features)
may_compile = pytest.mark.timeout(900)


@functools.cache
def code_for_every_target():
    units, targets = all_units(), shipped_targets()
    with open(__file__) as lock:  # so that one test process compiles, and the others wait
        fcntl.flock(lock, fcntl.LOCK_EX)
        code = {(unit, target): each for target in targets for unit, each in cache.read(units, target).items()}
        missing = [unit for unit in units if any((unit, target) not in code for target in targets)]
        for (unit, target), each in compile_units(missing, targets).items():
            code[unit, target] = each
            cache.store(unit, target, each)
    return code
