"""Compiles one unit of kernels to object code. It runs in a child process, because importing numba costs 100 MB.

A unit is a module with `@entry` functions.
"""

import importlib
import sys

import llvmlite.binding as llvm
import numba

from streammerge.kernels.toolkit.jit import OPTIONS
from streammerge.kernels.toolkit.pointers import PointerType
from streammerge.native.loader import Target, symbol_name
from streammerge.subprocesses import exit_with_parent

# Anything else would be part of numba's run time, which is not there when the code is loaded.
_C_LIBRARY = {"exp", "exp2", "exp10", "log", "log10", "pow", "sqrt", "floor", "ceil", "memcpy", "memmove", "memset"}


def compile_unit(unit: str, target: Target) -> bytes:
    module = _link_entries(unit)
    machine = target.machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    # Only after one round is it plain that no kernel can fail; the second removes numba's checks for that.
    for _ in range(2):
        passes = llvm.create_pass_builder(machine, _tuning())
        passes.getModulePassManager().run(module, passes)
    undefined = {item.name for item in (*module.functions, *module.global_variables) if item.is_declaration}
    foreign = {name for name in undefined - _C_LIBRARY if not name.startswith("llvm.")}
    if foreign:
        raise RuntimeError(f"{unit} can raise or allocate: it needs {sorted(foreign)}")
    return machine.emit_object(module)


def _tuning() -> llvm.PipelineTuningOptions:
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    # The hot loops are vectorised by hand and turn only a few times: these would make them slower to enter.
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = False
    return tuning


def _link_entries(unit: str) -> llvm.ModuleRef:
    linked = llvm.parse_assembly("")
    for name, function in vars(importlib.import_module(f"streammerge.{unit}")).items():
        if hasattr(function, "pointees") and function.__module__ == f"streammerge.{unit}":
            compiled = numba.cfunc(numba.int64(*map(PointerType, function.pointees)), **OPTIONS)(function)
            module = llvm.parse_assembly(compiled.inspect_llvm())
            for item in (*module.functions, *module.global_variables):
                if item.name == compiled.native_name:
                    item.name = symbol_name(unit, name)
                elif not item.is_declaration:
                    item.linkage = "internal"
            linked.link_in(module)
    return linked


def main() -> None:
    exit_with_parent(sys.stdout.fileno())
    unit, *target = sys.argv[1:]
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    sys.stdout.buffer.write(compile_unit(unit, Target(*target)))
