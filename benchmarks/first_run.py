"""Commands for timing an installed package's first run, as in a fresh container, against a later one."""

import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks import measure
from benchmarks.measure import shell_line
from streammerge.methods import METHODS

BUDGET = "128M"


def install(folder: Path) -> None:
    """A checkout has no compiled kernels, so this builds the package."""
    measure.note("Building the package")
    measure.run([sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, measure.ROOT])


def each_method(installed: Path, home: str, arguments: Sequence[object]) -> str:
    """A line for bash that runs the installed package once with each method. `home` is evaluated anew for each."""
    command = shell_line([f"PYTHONPATH={installed}", sys.executable, "-P", "-m", "streammerge", *arguments])
    return " && ".join(
        f'home={home} && env -i HOME="$home" TMPDIR="$home" {command} -m {BUDGET} --method {method}'
        for method in METHODS
    )
