"""Compiles units of kernels to object code. It runs in a child process, because importing numba costs 100 MB.

A unit is a module with `@entry` functions.
"""

import gc
import importlib
import json
import marshal
import sys
from collections.abc import Sequence
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

from streammerge.kernels.toolkit.jit import OPTIONS, STEPS
from streammerge.kernels.toolkit.pointers import PointerType
from streammerge.native.targets import Target, symbol_name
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
    llvm.set_option("", "-x86-cmov-converter=false")  # it would turn min and max into jumps that depend on the bases
    skip_machine_code()
    # numba keeps most of what it makes, so looking for garbage often would only cost time.
    gc.freeze()
    gc.set_threshold(100_000)
    sys.stdout.buffer.write(marshal.dumps({unit: compile_unit(unit, targets) for unit in units}))


class _UnlinkedLibrary(JITCodeLibrary):
    """Only keeps a function's code. numba's own would link in all that it calls, and make machine code of that."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.modules: list[llvm.ModuleRef] = []
        self.callees: list[_UnlinkedLibrary] = []

    def add_llvm_module(self, module: llvm.ModuleRef) -> None:
        self.modules.append(module)

    def add_linking_library(self, library: "_UnlinkedLibrary") -> None:
        self.callees.append(library)

    def finalize(self) -> None:
        pass

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def get_llvm_str(self) -> str:
        linked, libraries = llvm.parse_assembly(""), [self]
        for library in libraries:
            libraries += [callee for callee in dict.fromkeys(library.callees) if callee not in libraries]
            for module in library.modules:
                linked.link_in(module, preserve=True)
        return str(linked)


def skip_machine_code() -> None:
    """From now on numba cannot run what it compiles in this process, and so takes much less time."""
    generator = cpu_target.target_context.codegen()
    generator._library_class = _UnlinkedLibrary
    generator.set_env = lambda *_: None  # it would write into the machine code's data


def lower_unit(unit: str) -> llvm.ModuleRef:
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
                    if item.is_function and any(step in item.name for step in STEPS):
                        item.add_function_attribute("noinline")
            linked.link_in(module)
    return linked
