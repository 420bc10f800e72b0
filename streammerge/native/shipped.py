"""The object code that a wheel carries, in a file for each unit and target.

Each file starts with a checksum of its code and of the source that the code was made from, so a damaged file and a
stale one are both ignored. The versions of numba and LLVM are no part of that: the code needs only the C library.
The files are trusted whoever owns them, like the Python beside them.
"""

import hashlib
import os
import sys
from collections.abc import Iterable, Mapping

from streammerge.native.targets import Target
from streammerge.native.units import contents, digest_of

_FOLDER = os.path.join("native", "compiled")
_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_FORMAT = b"streammerge kernels 1\n"


def read(units: Iterable[str], target: Target) -> dict[str, bytes]:
    """The code of those units that have any."""
    found = {}
    for unit in units:
        if stored := contents(_path(_PACKAGE, unit, target)):
            code = stored[len(_FORMAT) + hashlib.sha256().digest_size :]
            if stored == _with_header(unit, target, code):
                found[unit] = code
    return found


def write(package: str, code: Mapping[tuple[str, Target], bytes]) -> None:
    """Add object code to the copy of this package that is in that folder."""
    for (unit, target), each in code.items():
        path = _path(package, unit, target)
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(path, "wb", buffering=8192) as file:
            file.write(_with_header(unit, target, each))


def _path(package: str, unit: str, target: Target) -> str:
    return os.path.join(package, _FOLDER, target.cpu, f"{unit}.bin")


def _with_header(unit: str, target: Target, code: bytes) -> bytes:
    # The rest of the triple names a vendor or a version of the system, which differ between builds of llvmlite.
    architecture = target.triple.partition("-")[0]
    made_for = f"{unit} {sys.platform} {architecture} {target.cpu}".encode()
    return _FORMAT + hashlib.sha256(made_for + digest_of(unit) + code).digest() + code
