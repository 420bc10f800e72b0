"""Notices changes in a folder that another program is filling, and says when that program has finished."""

import os
import re
import time
from collections.abc import Sequence

from streammerge.batch.finding.folder_files import files_in
from streammerge.files import codecs, paths
from streammerge.options import Path

STILL_SECONDS = 1.0  # for which files of reads must not change, before they are read
_READS = re.compile(r"\.(f(ast)?[aq]|fna)[^/]*\Z", re.IGNORECASE)  # also under a temporary name
_EDGE_BYTES = 16


class _Fingerprint:
    """Of a set of files, because a run's folder may hold too many to remember each."""

    def __init__(self) -> None:
        self._value, self.changed_at = 0, time.monotonic()

    def update(self, value: int) -> bool:
        has_changed = value != self._value
        if has_changed:
            self._value, self.changed_at = value, time.monotonic()
        return has_changed


class FolderWatch:
    """It polls, because a network file system reports no events for what other machines write."""

    def __init__(self, folder: str, output: str, until: Path | None, idle_timeout: float | None) -> None:
        self._folder, self._output = folder, output
        self._until, self._idle_timeout = until, idle_timeout
        self._all, self._reads = _Fingerprint(), _Fingerprint()
        self.has_ended = False  # as of the last look

    def look(self) -> bool:
        """Whether anything has changed. Every file counts, as the reads may come long after a run's other files."""
        # The marker is asked for first, so that what was written just before it is seen.
        is_marked = self._until is not None and os.path.exists(self._until)
        now, of_all, of_reads = time.monotonic(), 0, 0
        for file in files_in(self._folder, self._output, everything=True):
            value = hash((file, *(size_and_time(file) or ())))
            of_all += value
            of_reads += value if _READS.search(file) else 0
        self._reads.update(of_reads)
        has_changed = self._all.update(of_all)
        is_idle = self._idle_timeout is not None and now - self._all.changed_at >= self._idle_timeout
        # A program that copies a folder may bring the marker before the reads.
        self.has_ended = (is_marked or is_idle) and now - self._reads.changed_at >= STILL_SECONDS
        return has_changed


def size_and_time(file: str) -> tuple[int, int] | None:
    status = paths.status_of(file)
    return status and (status.st_size, status.st_mtime_ns)


def look_unfinished(files: Sequence[str]) -> bool:
    """Whether one is empty, or BGZF without its end mark. A run would accept either."""
    try:
        for file in files:
            if not (size := os.path.getsize(file)):
                return True
            with open(file, "rb", buffering=0) as opened:
                head, tail = (os.pread(opened.fileno(), _EDGE_BYTES, at) for at in (0, max(size - _EDGE_BYTES, 0)))
            if codecs.lacks_bgzf_ending(head, tail):
                return True
    except OSError:
        return True
    return False
