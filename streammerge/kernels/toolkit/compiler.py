"""Compiles units of kernels to object code. It runs in a child process, because importing numba costs 100 MB.

A unit is a module with `@entry` functions.
"""

import gc
import json
import marshal
import sys
from collections.abc import Sequence

import llvmlite.binding as llvm

from streammerge.kernels.toolkit.lowering import lower_unit, skip_machine_code
from streammerge.native.targets import Target
from streammerge.subprocesses import exit_with_parent

# Anything else would be part of numba's run time, which is not there when the code is loaded.
_C_LIBRARY = {"exp", "exp2", "exp10", "log", "log10", "pow", "sqrt", "floor", "ceil", "memcpy", "memmove", "memset"}


def compile_unit(unit: str, targets: Sequence[Target]) -> list[bytes]:
    """The object code for each target. They must share an architecture."""
    module = lower_unit(unit)
    # Only after one round is it plain that no kernel can fail, and each target's own round removes numba's checks
    # for that. The first round gives almost the same code whatever the CPU, so the targets share it.
    _optimise(module, Target(targets[0].triple, "", "").machine())
    return [_object_code(unit, module.clone(), target.machine()) for target in targets]


def _object_code(unit: str, module: llvm.ModuleRef, machine: llvm.TargetMachine) -> bytes:
    _optimise(module, machine)
    undefined = {item.name for item in (*module.functions, *module.global_variables) if item.is_declaration}
    foreign = {name for name in undefined - _C_LIBRARY if not name.startswith("llvm.")}
    if foreign:
        raise RuntimeError(f"{unit} can raise or allocate: it needs {sorted(foreign)}")
    return machine.emit_object(module)


def _optimise(module: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    # The hot loops are vectorised by hand and turn only a few times: these would make them slower to enter.
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)


def main() -> None:
    exit_with_parent(sys.stdout.fileno())
    targets, units = [Target(*target) for target in json.loads(sys.argv[1])], sys.argv[2:]
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    skip_machine_code()
    # numba keeps most of what it makes, so looking for garbage often would only cost time.
    gc.freeze()
    gc.set_threshold(100_000)
    sys.stdout.buffer.write(marshal.dumps({unit: compile_unit(unit, targets) for unit in units}))
