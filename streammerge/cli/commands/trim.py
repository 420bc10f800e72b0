"""streammerge trim"""

from streammerge.cli.paired import run_paired
from streammerge.layout.codes import Task
from streammerge.options import Use, flag_names

NAMES = flag_names(Use.TRIM)


def main(arguments: list[str]) -> int:
    return run_paired(Task.TRIM, "Cuts adapters, found by the mates' overlap or by their sequence.", arguments)
