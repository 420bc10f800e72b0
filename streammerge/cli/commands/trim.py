"""streammerge trim"""

from streammerge.cli.paired import run_paired
from streammerge.layout.codes import Task


def main(arguments: list[str]) -> int:
    return run_paired(
        Task.TRIM, "Cuts adapters where the mates' overlap shows them, and changes nothing else.", arguments
    )
