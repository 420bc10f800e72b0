"""What the kernels' source says without being imported: which modules are units, and what each is made from."""

import functools
import hashlib
import os
import re

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_MENTION = re.compile(rb"streammerge\.((?:kernels|layout|methods|outcomes)(?:\.\w+)*)")
_COMPILER = "kernels.toolkit.compiler"
_COMPILER_SETTINGS = ("native.targets", "native.compiling")


def all_units() -> list[str]:
    """Every module with an `@entry` function."""
    return [module for module in _modules_in("kernels") if b"\n@entry(" in _source(module)]


def modules_of(unit: str) -> set[str]:
    """The unit, the compiler, and the kernels, layouts and tables that they import, however indirectly."""
    found, waiting = set(_COMPILER_SETTINGS), {unit, _COMPILER}
    while waiting:
        found |= waiting
        waiting = {imported for module in waiting for imported in _imports(module)} - found
    return found


def digest_of(unit: str) -> bytes:
    """Changes with any source that the unit's code depends on."""
    return hashlib.sha256(b"".join(map(_digest, sorted(modules_of(unit))))).digest()


def size_of(unit: str) -> int:
    """The bytes of kernel source that a unit may use, which is a guide to the time that it takes to compile."""
    used = (module for module in modules_of(unit) if module.startswith("kernels.") and ".toolkit." not in module)
    return sum(len(_source(module)) for module in used)


@functools.cache
def _imports(module: str) -> set[str]:
    """Importing from a folder counts as importing all of it."""
    names = {name.decode() for name in _MENTION.findall(_source(module))}
    return {each for name in names for each in ([name] if _source(name) else _modules_in(name))}


def _modules_in(package: str) -> list[str]:
    paths = (os.path.join(folder, name) for folder, _, names in os.walk(_path(package)) for name in names)
    return sorted(os.path.relpath(path, _PACKAGE)[:-3].replace(os.sep, ".") for path in paths if path.endswith(".py"))


@functools.cache
def _digest(module: str) -> bytes:
    return hashlib.sha256(module.encode() + b"\0" + _source(module)).digest()


@functools.cache
def _source(module: str) -> bytes:
    return contents(_path(module) + ".py")


def _path(module: str) -> str:
    return os.path.join(_PACKAGE, *module.split("."))


def contents(path: str) -> bytes:
    """Nothing if the file cannot be read."""
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read()
    except OSError:
        return b""
