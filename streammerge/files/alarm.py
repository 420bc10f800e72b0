"""Waiting for a file in a way that the end of a run can interrupt."""

import os
import select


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

    def wait(self, timeout: float | None, descriptor: int | None = None, event: int = select.POLLIN) -> bool:
        """Sleep until the descriptor is ready, which gives True, or the timeout passes."""
        poller = select.poll()
        poller.register(self._read_end, select.POLLIN)
        if descriptor is not None:
            poller.register(descriptor, event)
        ready = [] if self.is_set else poller.poll(None if timeout is None else max(timeout, 0) * 1000)
        self.check()
        return bool(ready)

    def close(self) -> None:
        self.sound()
        os.close(self._read_end)
        os.close(self._write_end)
