"""Picks the command, and turns every foreseen failure into one line and an exit status."""

import contextlib
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from streammerge import console
from streammerge.cli.dialects import DIALECTS
from streammerge.errors import OutputClosedError, StreamMergeError, UsageError
from streammerge.limits import shortage_behind
from streammerge.messages import MAIN_NAMES, FlagNames, worded

# Each module's `main(arguments)` returns the exit status, and its `NAMES` say how errors name options.
# Without one of these words first, the command is merge.
_COMMANDS = {
    **{name: f"commands.{name}" for name in ("merge", "trim", "correct", "learn", "batch", "compile", "link")},
    **{name: f"dialects.{module}" for command, (module, names) in DIALECTS.items() for name in (command, *names)},
}


def main(arguments: Sequence[str]) -> int:
    is_named, command = bool(arguments) and arguments[0] in _COMMANDS, None
    try:
        if arguments and not is_named:
            _refuse_misspelt_command(arguments)
        command = importlib.import_module(f"streammerge.cli.{_COMMANDS[arguments[0] if is_named else 'merge']}")
        return command.main(list(arguments[is_named:]))
    except OutputClosedError:
        return 128 + signal.SIGPIPE
    except Exception as error:
        return _explain(error, getattr(command, "NAMES", MAIN_NAMES))
    except console.Signalled as stop:
        return 128 + stop.number
    except SystemExit as stop:  # argparse, after --help
        return int(stop.code or 0)


def _explain(error: Exception, names: FlagNames) -> int:
    """Print a foreseen error, and return the exit status. Any other is raised again."""
    foreseen = shortage_behind(error) or error
    if not isinstance(foreseen, StreamMergeError):
        raise error
    console.say(f"error: {worded(foreseen, names)}")
    return 2 if isinstance(foreseen, UsageError) else 1


def _refuse_misspelt_command(arguments: Sequence[str]) -> None:
    """A first word that is no command is an input, unless no such file exists or is waited for."""
    word = arguments[0]
    if not word.isalnum() or os.path.lexists(word) or "--follow" in arguments:
        return
    from streammerge.cli.suggestions import closest

    for command in closest(word.lower(), list(_COMMANDS)):
        raise UsageError(f"'{word}' is neither a command nor a file. Did you mean 'streammerge {command}'?")


def run() -> NoReturn:
    gc.disable()  # start-up makes many objects and no garbage; `console.run_loop` turns it on again
    _fill_closed_descriptors()
    console.raise_on_signals()
    if "batch" not in sys.argv[1:2]:  # whose uvloop needs it
        sys.modules.setdefault("ssl", None)  # type: ignore[arg-type]  # or asyncio takes 6 ms to load it
    status = main(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, AttributeError):
            stream.flush()
    # Everything is closed by now; taking the interpreter and LLVM apart would only add to a short run's time.
    os._exit(status)


def _fill_closed_descriptors() -> None:
    """Else a file that is opened later would become a standard stream. Opened the wrong way, they fail when used."""
    for descriptor, mode in ((0, os.O_WRONLY), (1, os.O_RDONLY), (2, os.O_WRONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            os.open(os.devnull, mode)
