"""Waiting for a file in a way that the end of a run can interrupt."""

import os

from streammerge.waiting import wait_for


class Interrupted(Exception):
    """The run is ending, so a wait was given up."""


class Alarm:
    """Wakes every thread of a run that waits through it."""

    def __init__(self) -> None:
        self._read_end, self._write_end = os.pipe()
        self.is_set = False

    def sound(self) -> None:
        if not self.is_set:
            self.is_set = True
            os.write(self._write_end, b"!")

    def check(self) -> None:
        if self.is_set:
            raise Interrupted

    def wait(self, timeout: float | None, descriptor: int | None = None, writing: bool = False) -> bool:
        """Sleep until the descriptor is ready, which gives True, or the timeout passes."""
        self.check()
        readable, writable = [self._read_end], list[int]()
        if descriptor is not None:
            (writable if writing else readable).append(descriptor)
        is_ready = wait_for(readable, writable, None if timeout is None else max(timeout, 0))
        self.check()
        return is_ready

    def close(self) -> None:
        self.sound()
        os.close(self._read_end)
        os.close(self._write_end)
