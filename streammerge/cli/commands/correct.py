"""streammerge correct"""

from streammerge.cli.paired import run_paired
from streammerge.layout.codes import Task
from streammerge.options import Use, flag_names

NAMES = flag_names(Use.CORRECT)


def main(arguments: list[str]) -> int:
    return run_paired(
        Task.CORRECT, "Corrects bases and qualities inside the overlap, without joining the mates.", arguments
    )
