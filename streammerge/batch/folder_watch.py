"""Notices changes in a folder that another program is filling, and says when that program has finished."""

import os
import re
import time

from streammerge.batch.finding.folder_files import files_in
from streammerge.batch.jobs import is_batch_output, is_paired_output
from streammerge.files import paths
from streammerge.files.markers import has_appeared
from streammerge.options import Path
from streammerge.sizes import KIB

STILL_SECONDS = 1.0  # for which files of reads must not change, before the folder counts as finished
_TELLING_BYTES = 64 * KIB
_READS = re.compile(r"\.(f(ast)?[aq]|fna)[^/]*\Z", re.IGNORECASE)  # also under a temporary name


class _Fingerprint:
    """Of a set of files, because a run's folder may hold too many to remember each."""

    def __init__(self) -> None:
        self._value, self.changed_at = 0, time.monotonic()

    def update(self, value: int) -> None:
        if value != self._value:
            self._value, self.changed_at = value, time.monotonic()


class FolderWatch:
    """It polls, because a network file system reports no events for what other machines write."""

    def __init__(self, folder: str, output: str, until: Path | None, idle_timeout: float | None) -> None:
        self._folder, self._output = folder, output
        self._until, self._idle_timeout = until, idle_timeout
        self._all, self._reads = _Fingerprint(), _Fingerprint()
        self.layout = 0  # changes with the files of reads, and their starts, which together decide the samples
        self.has_ended = self.is_marked = False  # as of the last look

    def look(self) -> None:
        """Any file's change keeps the folder from being idle, as the reads may come long after a run's other files."""
        # The marker is asked for first, so that what was written just before it is seen.
        self.is_marked = has_appeared(self._until)
        now, of_all, of_reads, self.layout = time.monotonic(), 0, 0, 0
        is_shared = os.path.realpath(self._folder) == os.path.realpath(self._output)
        for file in files_in(self._folder, self._output, everything=True):
            is_reads = _READS.search(file)
            if (not is_reads and self._idle_timeout is None) or (is_shared and self._may_be_output(file)):
                continue
            status = paths.status_of(file)
            inode, size, changed_at = (status.st_ino, status.st_size, status.st_mtime_ns) if status else (0, 0, 0)
            of_all += (value := hash((file, size, changed_at)))
            if is_reads:
                of_reads += value
                self.layout += hash((file, inode, min(size, _TELLING_BYTES)))
        self._reads.update(of_reads)
        self._all.update(of_all)
        is_idle = self._idle_timeout is not None and now - self._all.changed_at >= self._idle_timeout
        # A program that copies a folder may bring the marker before the reads.
        self.has_ended = (self.is_marked or is_idle) and now - self._reads.changed_at >= STILL_SECONDS

    def _may_be_output(self, file: str) -> bool:
        """For a batch that writes into the very folder that it follows."""
        folder, name = os.path.split(file)
        is_beside_outputs = os.path.normpath(folder) == os.path.normpath(self._folder)
        return is_beside_outputs and (
            is_batch_output(name) or is_paired_output(file) or name.endswith((".json", ".lanes", ".html", ".tsv"))
        )
