"""The file that says that a sequencer, or another program, has written all the reads."""

import os

from streammerge.errors import printable
from streammerge.messages import Message

_EARLY = (
    "{name} says that the base calls are ready, and can come long before the FASTQ files. If it does, reads are "
    "missed. Give {until} the converter's marker, such as Logs/FastqComplete.txt or 'Analysis/*/CopyComplete.txt'."
)


def has_appeared(marker: str | os.PathLike[str] | None) -> bool:
    """Whether there is a file of this name, or one that matches it as a pattern."""
    if marker is None:
        return False
    import glob

    return os.path.exists(marker) or next(glob.iglob(os.fspath(marker), recursive=True), None) is not None


def early_marker_warning(marker: str | os.PathLike[str] | None) -> Message | None:
    """Warn of a run folder's own markers. One of the same name in Analysis/N comes after the reads."""
    *folders, name = os.path.abspath(marker or "").split(os.sep)
    is_early = name == "RTAComplete.txt" or (name == "CopyComplete.txt" and "Analysis" not in folders[-2:])
    return Message("early_marker", _EARLY, name=printable(name)) if marker and is_early else None
