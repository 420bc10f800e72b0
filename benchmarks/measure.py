"""Runs commands and measures them from outside: time, CPU and memory. Prints Markdown tables."""

import compileall
import contextlib
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import psutil

ROOT = Path(__file__).resolve().parent.parent
MIB = 1 << 20
_SAMPLE_SECONDS = 0.005
_LEAST_RUNS, _PATIENCE_SECONDS, _SHORT_SECONDS = 3, 12, 1

# A program and its arguments, or a line for bash.
Command = Sequence[object] | str


class Timing(NamedTuple):
    wall: float
    cpu: float  # user and system, over every process


def streammerge(*arguments: object) -> list[str]:
    """This checkout's command."""
    return [sys.executable, "-m", "streammerge", *map(str, arguments)]


def shell_line(command: Command) -> str:
    return command if isinstance(command, str) else shlex.join(map(str, command))


def pipeline(*commands: Command) -> str:
    return " | ".join(map(shell_line, commands))


@contextlib.contextmanager
def running(command: Command, stdout: Any = subprocess.DEVNULL, stdin: Any = subprocess.DEVNULL) -> Iterator[Any]:
    """Gives the `Popen`, and waits for it afterwards. A failure ends the benchmark, with what the command said."""
    words = ["bash", "-e", "-o", "pipefail", "-c", command] if isinstance(command, str) else list(map(str, command))
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with tempfile.TemporaryFile() as errors:
        with subprocess.Popen(words, stdin=stdin, stdout=stdout, stderr=errors, env=environment) as process:
            try:
                yield process
            except BaseException:
                process.kill()
                raise
        if process.returncode:
            errors.seek(0)
            said = errors.read()[-2000:].decode(errors="replace")
            sys.exit(f"{shell_line(command)}\n{said}\nexit status {process.returncode}")


def run(command: Command, stdout: IO[bytes] | int = subprocess.DEVNULL) -> Timing:
    before, start = os.times(), time.perf_counter()
    with running(command, stdout):
        pass
    wall, after = time.perf_counter() - start, os.times()
    return Timing(wall, after.children_user + after.children_system - before.children_user - before.children_system)


def output_of(command: Command) -> bytes:
    with running(command, subprocess.PIPE) as process:
        return process.stdout.read()


def timed_runs(commands: Mapping[str, Command], repeats: int = 5) -> dict[str, list[Timing]]:
    """Runs the commands in turn, so that drift hits all alike. A slow one gets only the first rounds."""
    runs: dict[str, list[Timing]] = {name: [] for name in commands}
    for number in range(repeats):
        for name, command in commands.items():
            if number < _LEAST_RUNS or sum(timing.wall for timing in runs[name]) < _PATIENCE_SECONDS:
                fill_page_cache(command)
                if runs[name] and runs[name][-1].wall < _SHORT_SECONDS:
                    run(command)  # brings the program's own files back too
                runs[name].append(run(command))
    return runs


def fill_page_cache(command: Command) -> None:
    """Read the files that a command names. Some virtual machines drop what has lain unused for a minute."""
    buffer = bytearray(MIB)
    for path in filter(os.path.isfile, set(shlex.split(shell_line(command)))):
        with open(path, "rb", buffering=0) as file:
            while file.readinto(buffer):
                pass


def median_of(timings: Sequence[Timing]) -> Timing:
    return Timing(*map(statistics.median, zip(*timings, strict=True)))


def median_times(commands: Mapping[str, Command], repeats: int = 5) -> dict[str, Timing]:
    return {name: median_of(timings) for name, timings in timed_runs(commands, repeats).items()}


def process_tree(pid: int) -> list[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        return [root, *root.children(recursive=True)]
    return []


def cpu_seconds(process: psutil.Process) -> float:
    times = process.cpu_times()
    return times.user + times.system


def summed_pss(pid: int) -> int:
    """In bytes, of a process and its descendants. Where the system has no PSS, the resident size stands in."""
    total = 0
    for process in process_tree(pid):
        with contextlib.suppress(psutil.Error):
            total += process.memory_full_info().pss if sys.platform == "linux" else process.memory_info().rss
    return total


def watch_memory(process: subprocess.Popen[bytes]) -> int:
    peak = 0
    while process.poll() is None:
        peak = max(peak, summed_pss(process.pid))
        time.sleep(_SAMPLE_SECONDS)
    return peak


def peak_memory(command: Command) -> int:
    """Peak summed PSS, in bytes. Sampling slows a command, so time it in a run of its own."""
    with running(command) as process:
        return watch_memory(process)


def megabytes(size: int) -> str:
    return f"{size / MIB:,.0f}M"


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [[str(cell).replace("|", r"\|") for cell in row] for row in (headings, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |")
    print(flush=True)


def note(text: str) -> None:
    """Progress, which is kept out of the results."""
    print(text, file=sys.stderr, flush=True)


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="streammerge-benchmark-") as folder:
        yield Path(folder)


def warm_kernels() -> None:
    """Compile the kernels and the Python now, as installing does, so that no measurement includes that."""
    note("Checking that the kernels are compiled")
    compileall.compile_dir(ROOT / "streammerge", quiet=2)
    run(streammerge("compile", "-q"))


def checkout_of(commit: str, folder: Path) -> Path:
    """Unpack another commit's package in this folder, and compile it as `warm_kernels` does."""
    note(f"Unpacking and compiling {commit}")
    (checkout := folder / "against").mkdir()
    run(pipeline(["git", "-C", ROOT, "archive", commit, "streammerge"], ["tar", "-x", "-C", checkout]))
    compileall.compile_dir(checkout, quiet=2)
    run(from_checkout(checkout, streammerge("compile", "-q")))
    return checkout


def from_checkout(checkout: Path, command: Sequence[object]) -> list[object]:
    """The same command, with another checkout's package."""
    return ["env", f"PYTHONPATH={checkout}", "PYTHONSAFEPATH=1", *command]
