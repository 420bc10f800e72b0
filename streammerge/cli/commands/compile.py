"""streammerge compile"""

from streammerge import console
from streammerge.cli.arguments import QUIET, Parser

_DESCRIPTION = """\
Compiles, for this CPU, any kernels that did not come compiled with the package, so that no later run has to. An
installed package needs none. The code is kept in STREAMMERGE_CACHE_DIR if that is set, and otherwise in
~/.cache/streammerge."""


def main(arguments: list[str]) -> int:
    parser = Parser("compile", "[-q]", _DESCRIPTION, arguments)
    parser.add_flags("options", QUIET)
    quiet = parser.parse_args(arguments).quiet

    from streammerge.native import cache
    from streammerge.native.loader import chosen_cpu, targets_for, unshipped_units

    shipped_target, target = targets_for(chosen_cpu())
    units = list(unshipped_units(shipped_target))
    cache.fetch(units, target, None if quiet else console.say)
    if not quiet:
        came_compiled = f"nothing needs doing: the package came with its kernels compiled for {shipped_target.cpu}."
        console.say("the kernels are compiled." if units else came_compiled)
    return 0
