"""The samples of a folder that is being filled."""

import os
import time

from streammerge.batch.finding.folder import find_samples
from streammerge.batch.finding.folder_files import is_inside
from streammerge.batch.folder_watch import FolderWatch
from streammerge.batch.samples import Sample
from streammerge.errors import InputError

# The folder is left alone for this many times the CPU time of a look, within these limits in seconds.
_PAUSE_FACTOR, _SHORTEST_PAUSE, _LONGEST_PAUSE = 20, 0.2, 20.0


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
        pause = _PAUSE_FACTOR * (time.thread_time() - started)
        self._next_look = time.monotonic() + min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        return self.samples() if self.watch.layout != self._listed else None

    def samples(self) -> list[Sample] | None:
        """None if it cannot be listed just now. A folder may be renamed, or get its permissions, at any time."""
        try:
            samples = find_samples(self.path, self._output).samples
        except InputError as error:
            self.notices = [str(error)] if isinstance(error.__cause__, PermissionError) else []
            return None
        self._listed, self.notices = self.watch.layout, []
        return samples
