"""Speed against the other mergers and the limits, as ratios within one run, and the parent's share of the CPU."""

import contextlib
import os
import statistics
import time
from collections.abc import Mapping, Sequence

import psutil

from benchmarks import measure
from benchmarks.arguments import Parser
from benchmarks.measure import Command, Timing, median_of, shell_line
from benchmarks.races import RACES, Race, Track
from benchmarks.workload import AMPLICONS, SHOTGUN, Workload

_PARENT = "parent"
_POLL_SECONDS = 0.01


def _race_row(race: Race, runs: Mapping[str, Sequence[Timing]]) -> Sequence[str]:
    """Ratios are taken within each round that both sides ran, because the machine's speed drifts between rounds."""
    if not race.rivals:
        return race.work, "", "", "cannot be compared on this machine", "", ""
    ours, rivals = runs[shell_line(race.ours)], {name: runs[shell_line(rival)] for name, rival in race.rivals.items()}
    fastest = min(rivals.values(), key=lambda timings: median_of(timings).wall)
    power, digits, words = (-1, 1, "times as fast") if race.as_speed_up else (1, 2, "of the time")
    ours = ours[: len(fastest)]
    ratios = [(mine.wall / theirs.wall) ** power for mine, theirs in zip(ours, fastest, strict=False)]
    return (
        race.work,
        f"{median_of(ours).wall:.3g}",
        f"{median_of(ours).cpu:.2f}",
        ", ".join(f"{name} {median_of(timings).wall:.3g}" for name, timings in rivals.items()),
        f"{statistics.median(ratios):.{digits}f} {words}",
        f"{min(ratios):.{digits}f} to {max(ratios):.{digits}f}",
    )


def _print_races(races: Sequence[Race], repeats: int) -> None:
    entrants = [command for race in races if race.rivals for command in (race.ours, *race.rivals.values())]
    os.sync()  # or writing the inputs back to disk would compete with the first runs
    measure.note("Timing")
    runs = measure.timed_runs({shell_line(command): command for command in entrants}, repeats)
    headings = ("work", "seconds", "CPU seconds", "against (seconds)", "result", "range")
    measure.print_table(headings, [_race_row(race, runs) for race in races])


def _cpu_by_thread(command: Command) -> tuple[float, list[float], float]:
    """CPU seconds after start-up: of the event loop, of each other thread of the parent, and of all the workers."""
    threads: dict[int, float] = {}
    workers: dict[int, float] = {}
    start_up = 0.0
    measure.fill_page_cache(command)
    with measure.running(command) as process:
        parent = psutil.Process(process.pid)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                threads |= {thread.id: thread.user_time + thread.system_time for thread in parent.threads()}
                if not workers:
                    start_up = threads[process.pid]
                workers |= {worker.pid: measure.cpu_seconds(worker) for worker in parent.children()}
            time.sleep(_POLL_SECONDS)
    return threads.pop(process.pid) - start_up, sorted(threads.values(), reverse=True), sum(workers.values())


def _parent_row(work: str, command: Command) -> Sequence[str]:
    """One thread can use one core, so the busiest is full when the run as a whole uses total / busiest cores."""
    loop, streams, workers = _cpu_by_thread(command)
    parent = loop + sum(streams)
    if not parent:
        return work, "too short to measure", "", "", "", ""
    total = parent + workers
    shares = ", ".join(f"{seconds / total:.1%}" for seconds in streams)
    limit = total / max([loop, *streams])
    return work, f"{total:.2f}", f"{parent / total:.1%}", f"{loop / total:.1%}", shares, f"{limit:.0f}"


def _print_parent(track: Track) -> None:
    runs = {
        "plain": track.from_files(),
        "gzip in and out": track.through_gzip(),
        "BGZF in and out": track.through_bgzf(),
    }
    rows = [_parent_row(work, command) for work, command in runs.items()]
    limit = "cores at which the parent is the limit (projected)"
    measure.print_table(("work", "CPU seconds", "parent", "its event loop", "its I/O threads", limit), rows)


def main(arguments: list[str]) -> None:
    names = [*RACES, _PARENT]
    parser = Parser(__name__, __doc__)
    parser.add_argument("--rows", nargs="+", choices=names, default=names, metavar="ROW", help=", ".join(names))
    parser.add_reads()
    parser.add_reads("--amplicons", "2x300 amplicon")
    parser.add_threads()
    parser.add_scale()
    parser.add_argument("--repeats", type=int, default=5, metavar="N", help="most runs of a fast command (5)")
    options = parser.parse_args(arguments)
    measure.warm_kernels()
    with measure.scratch_folder() as folder:
        shotgun = Workload(options.reads, SHOTGUN, folder / "shotgun")
        amplicons = Workload(options.amplicons, AMPLICONS, folder / "amplicons")
        track = Track(shotgun, amplicons, folder, options.threads, options.scale)
        races = [make_race(track) for name, make_race in RACES.items() if name in options.rows]
        print(f"Reads: {shotgun.name}. Amplicons: {amplicons.name}. Threads: {options.threads}.\n")
        if races:
            _print_races(races, options.repeats)
        if _PARENT in options.rows:
            _print_parent(track)
