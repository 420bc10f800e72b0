import ast
import re
import sys
import tomllib

from tests.support import ROOT

NEWER_STANDARD_MODULES = {"compression"}  # since Python 3.14


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


def test_every_library_that_the_package_imports_is_declared():
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    declared = {re.match(r"\w+", requirement)[0] for requirement in requirements}
    imported = {name for path in (ROOT / "streammerge").rglob("*.py") for name in imported_by(path)}
    libraries = imported - sys.stdlib_module_names - NEWER_STANDARD_MODULES - {"streammerge"}
    assert "numba" in libraries and libraries - declared == set()
