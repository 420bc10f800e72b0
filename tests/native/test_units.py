"""Reading the kernels' source must find what importing it finds, or stale code could run."""

import json
import subprocess
import sys

import pytest

from streammerge.native.units import all_units, modules_of
from tests.support import environment

# Prints the modules that have entries, and for each module those of the package that its import statements reach.
IMPORT_ALL = """
import builtins, collections, importlib, json, pkgutil, sys, streammerge.kernels as kernels
imports, real = collections.defaultdict(list), builtins.__import__
def record(name, scope=None, _=None, names=(), level=0):
    module = real(name, scope, _, names, level)
    if scope and scope.get("__name__", "").startswith("streammerge."):
        name = module.__name__ if level else name
        imports[scope["__name__"]] += [name, *(f"{name}.{n}" for n in names or () if f"{name}.{n}" in sys.modules)]
    return module
builtins.__import__ = record
found = pkgutil.walk_packages(kernels.__path__, "streammerge.kernels.")
modules = [importlib.import_module(each.name) for each in found]
has_entry = lambda m: any(hasattr(f, "pointees") and f.__module__ == m.__name__ for f in vars(m).values())
print(json.dumps([[m.__name__ for m in modules if has_entry(m)], imports]).replace("streammerge.", "."))
"""
USED_ONLY_FOR_MESSAGES = {".errors", ".messages"}


@pytest.fixture(scope="module")
def imported():
    return json.loads(subprocess.check_output([sys.executable, "-c", IMPORT_ALL], env=environment()))


def test_every_module_with_an_entry_is_a_unit(imported):
    assert sorted(imported[0]) == [f".{unit}" for unit in all_units()]


@pytest.mark.parametrize("unit", all_units())
def test_a_units_key_covers_all_that_it_imports(imported, unit):
    reached = [f".{unit}"]
    for module in reached:
        reached += {name for name in imported[1].get(module, ()) if name.startswith(".")} - set(reached)
    assert ".kernels.toolkit.jit" in reached
    assert set(reached) - USED_ONLY_FOR_MESSAGES <= {f".{module}" for module in modules_of(unit)}
