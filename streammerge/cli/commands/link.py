"""streammerge link"""

import contextlib
import os
import shlex
import sys
from pathlib import Path

from streammerge import console
from streammerge.cli.arguments import QUIET, Flag, Parser
from streammerge.cli.dialects import DIALECTS
from streammerge.errors import OutputError, UsageError, printable

_NAMES = [names[0] for _, names in DIALECTS.values()]
_DESCRIPTION = f"""\
Puts {", ".join(_NAMES[:-1])} and {_NAMES[-1]} in a folder, for pipelines that call them by name.
Each runs this installation of streammerge. Put the folder first in PATH."""
_FORCE = Flag("-f --force", None, "replace files that have these names", everyday=True)
# The package need not be installed: it may have been found through PYTHONPATH, which a pipeline sets otherwise.
_START = (
    "import sys; {folder!a} in sys.path or sys.path.insert(0, {folder!a}); import streammerge.cli.main as m; m.run()"
)


def main(arguments: list[str]) -> int:
    parser = Parser("link", "DIR [--force]", _DESCRIPTION, arguments)
    parser.add_flags("options", _FORCE, QUIET)
    parser.add_inputs()
    parsed = parser.parse_intermixed_args(arguments)
    if len(parsed.inputs) != 1 or not parsed.inputs[0]:
        raise UsageError("give one folder, as in 'streammerge link ~/bin'")
    folder = parsed.inputs[0]
    paths = {name: os.path.join(folder, name) for name in _NAMES}
    for path in paths.values():
        if os.path.isdir(path) and not os.path.islink(path):
            raise UsageError(f"{printable(path)} is a folder: move it, or choose another place")
        if os.path.lexists(path) and not parsed.force:
            raise UsageError(f"{printable(path)} exists: choose another folder, or replace it with --force")
    try:
        os.makedirs(folder, exist_ok=True)
        for name, path in paths.items():
            _write_script(path, name, bool(parsed.force))
    except OSError as error:
        raise OutputError(f"cannot write to {printable(folder)}: {error.strerror}. Choose another folder.") from None
    if not parsed.quiet:
        place = printable(shlex.quote(os.path.abspath(folder)))
        console.say(f'wrote {", ".join(_NAMES)}. To use them: export PATH={place}:"$PATH"')
    return 0


def _write_script(path: str, name: str, replace: bool) -> None:
    """A script names the interpreter, so it works outside its environment. -P keeps the working folder unimported."""
    start = _START.format(folder=str(Path(__file__).absolute().parents[3]))
    command = shlex.join([sys.executable, "-P", "-c", start, name])
    if replace:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(path)  # writing to it would follow a link into the original program
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o777), "wb", buffering=4096) as script:
        script.write(os.fsencode(f"#!/bin/sh\n# Written by 'streammerge link'.\nexec {command} \"$@\"\n"))
