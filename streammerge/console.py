"""Messages on standard error, and the signals that stop a command."""

import contextlib
import gc
import os
import signal
import sys
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

Returned = TypeVar("Returned")

_CLEAR_LINE = "\r\x1b[K"
_has_status_line = False


class Signalled(BaseException):
    def __init__(self, number: int) -> None:
        self.number = number


def _stopping_signals() -> list[signal.Signals]:
    """Under nohup a hang-up is ignored, and stays so."""
    hang_up = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    return [signal.SIGINT, signal.SIGTERM, *hang_up]


def raise_on_signals() -> None:
    def stop(number: int, _: object) -> None:
        raise Signalled(number)

    for number in _stopping_signals():
        signal.signal(number, stop)


def run_loop(
    work: Coroutine[Any, Any, Returned], wind_up: Callable[[], bool] = bool, new_loop: Callable[[], Any] | None = None
) -> Returned:
    """Run work in an event loop. A signal cancels it, unless it is Ctrl-C and `wind_up` agrees to end it gently."""
    import asyncio

    loop = (new_loop or asyncio.new_event_loop)()
    task = loop.create_task(work)
    received: list[int] = []

    def stop(number: int) -> None:
        if not received and not (number == signal.SIGINT and wind_up()):
            received.append(number)
            task.cancel()

    handlers = {number: signal.getsignal(number) for number in _stopping_signals()}
    for number in handlers:
        loop.add_signal_handler(number, stop, number)
    gc.freeze()
    gc.enable()
    try:
        return loop.run_until_complete(task)
    except asyncio.CancelledError:
        raise Signalled(received[0]) from None
    finally:
        show_status("")
        loop.close()
        for number, handler in handlers.items():
            signal.signal(number, handler)


def write(text: str) -> None:
    """Errors are ignored, so that a closed standard error does not stop the run."""
    global _has_status_line
    with contextlib.suppress(OSError, AttributeError, ValueError):
        sys.stderr.write(_CLEAR_LINE + text if _has_status_line else text)
        sys.stderr.flush()
    _has_status_line = False


def say(message: str) -> None:
    write(f"streammerge: {message}\n")


def show_status(line: str) -> None:
    """A line that the next replaces. It shows only on a terminal."""
    global _has_status_line
    if os.isatty(2):
        write(line[: (os.get_terminal_size(2).columns or 80) - 1])
        _has_status_line = bool(line)
