"""The samples of a folder that is being filled."""

import os
import time

from streammerge.batch.finding.folder import find_samples
from streammerge.batch.finding.folder_files import is_inside
from streammerge.batch.folder_watch import FolderWatch
from streammerge.batch.samples import Sample
from streammerge.errors import InputError
from streammerge.messages import Message

# The folder is left alone for this many times the CPU time of a look, but new files should show within seconds.
_PAUSE_FACTOR, _LEAST_PAUSE_FACTOR = 20, 3
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.2, 2.0


UNLISTED = "folder_unlisted"


class FollowedFolder:
    def __init__(self, path: str, output: str, watch: FolderWatch) -> None:
        self.path, self._output, self.watch = path, output, watch
        self.notices: list[str] = []
        self._listed: int | None = None  # the watch's `layout` at the last listing
        self._next_look = 0.0

    def wait_until_it_exists(self) -> None:
        """Where OUT lies inside it. Making OUT would make the folder too, which its writer may then refuse to use."""
        while is_inside(self._output, self.path) and not os.path.isdir(self.path):
            self.watch.look()
            if self.watch.has_ended:
                find_samples(self.path, self.path)  # raises, unless the folder has just come
            time.sleep(_SHORTEST_PAUSE)

    @property
    def has_reads(self) -> bool:
        """Whether any file is named like one of reads, as of the last look."""
        return self.watch.layout != 0

    def look(self) -> list[Sample] | None:
        """List the samples, if they may have changed since the last time."""
        if time.monotonic() < self._next_look:
            return None
        started = time.thread_time()
        self.watch.look()
        cost = time.thread_time() - started
        pause = max(min(_PAUSE_FACTOR * cost, _LONGEST_PAUSE), _LEAST_PAUSE_FACTOR * cost, _SHORTEST_PAUSE)
        self._next_look = time.monotonic() + pause
        return self.samples() if self.watch.layout != self._listed else None

    def samples(self) -> list[Sample] | None:
        """None if it cannot be listed just now. A folder may be renamed, or get its permissions, at any time."""
        try:
            samples, notices = find_samples(self.path, self._output)
        except InputError as error:
            if isinstance(error.__cause__, PermissionError):
                self.notices = [Message(UNLISTED, "{error}", error=str(error))]
            return None
        self._listed, self.notices = self.watch.layout, notices
        return samples
