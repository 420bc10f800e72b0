"""streammerge compile"""

from streammerge.cli import console
from streammerge.cli.arguments import QUIET, Parser

_DESCRIPTION = """\
Compiles every kernel for this CPU now, so that no later run has to. The code is kept in
STREAMMERGE_CACHE_DIR if that is set, and otherwise in ~/.cache/streammerge."""


def main(arguments: list[str]) -> int:
    parser = Parser("compile", "[-q]", _DESCRIPTION, arguments)
    parser.add_flags("options", QUIET)
    quiet = parser.parse_args(arguments).quiet

    from streammerge.native.loader import kernels
    from streammerge.run.resources import all_units

    kernels().load(all_units(), None if quiet else console.say)
    if not quiet:
        console.say("the kernels are compiled.")
    return 0
