"""Plays an instrument that writes every sample's files at once, and measures how `batch --follow` keeps up."""

import csv
import gzip
import os
import statistics
import threading
import time
import zlib
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from benchmarks import measure
from benchmarks.arguments import Parser
from benchmarks.workload import SHOTGUN, Workload

_WRITE_EVERY, _LOOK_EVERY, _MEMORY_EVERY = 0.5, 0.05, 0.5  # seconds


def gzip_pieces(text: bytes, pairs_in_each: int) -> list[bytes]:
    """One gzip member, in pieces after each of which its records so far can be decoded."""
    lines, packer, step = text.splitlines(keepends=True), zlib.compressobj(1, wbits=31), 4 * pairs_in_each
    texts = (b"".join(lines[at : at + step]) for at in range(0, len(lines), step))
    pieces = [packer.compress(each) + packer.flush(zlib.Z_SYNC_FLUSH) for each in texts]
    return [*pieces[:-1], pieces[-1] + packer.flush()]


class Instrument:
    """Adds a piece to every lane of every sample at each step. `written` has each sample's pairs, and since when."""

    def __init__(
        self, folder: Path, samples: int, lanes: int, mates: Sequence[list[bytes]], pairs_in_each: int
    ) -> None:
        self.written = {f"s{number}": deque[tuple[int, float]]() for number in range(1, samples + 1)}
        self._folder, self._lanes, self._mates, self._pairs_in_each = folder, lanes, mates, pairs_in_each

    def run(self, marker: Path) -> None:
        started = time.monotonic()
        for step, pieces in enumerate(zip(*self._mates, strict=True)):
            time.sleep(max(started + step * _WRITE_EVERY - time.monotonic(), 0))
            for number, (name, written) in enumerate(self.written.items(), 1):
                for lane in range(1, self._lanes + 1):
                    for mate, piece in enumerate(pieces, 1):
                        with open(self._folder / f"{name}_S{number}_L00{lane}_R{mate}_001.fastq.gz", "ab") as file:
                            file.write(piece)
                written.append(((step + 1) * self._lanes * self._pairs_in_each, time.monotonic()))
        marker.touch()


def _lags_shown(summary: Path, instrument: Instrument) -> list[float]:
    """The seconds since each write that the summary now shows for the first time."""
    if not summary.exists():
        return []
    with open(summary, newline="") as file:
        shown = {row["sample"]: int(row["pairs"] or 0) for row in csv.DictReader(file, delimiter="\t")}
    lags, now = [], time.monotonic()
    for name, written in instrument.written.items():
        while written and written[0][0] <= shown.get(name, 0):
            lags.append(now - written.popleft()[1])
    return lags


def _follow(
    command: measure.Command, out: Path, instrument: Instrument, marker: Path
) -> tuple[list[float], float, int]:
    """The lags, the CPU seconds and the peak memory."""
    lags, peak, next_memory, before = [], 0, 0.0, os.times()
    writer = threading.Thread(target=instrument.run, args=[marker], daemon=True)
    with measure.running(command) as process:
        while process.poll() is None:
            if not writer.ident and (out / "summary.tsv").exists():
                writer.start()
            lags += _lags_shown(out / "summary.tsv", instrument)
            if time.monotonic() >= next_memory:
                peak, next_memory = max(peak, measure.summed_pss(process.pid)), time.monotonic() + _MEMORY_EVERY
            time.sleep(_LOOK_EVERY)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return lags + _lags_shown(out / "summary.tsv", instrument), cpu, peak


def _reads_in(path: Path) -> bytes:
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_argument("--samples", type=int, default=96, metavar="N", help="(96)")
    parser.add_argument("--lanes", type=int, default=2, metavar="N", help="all growing at once (2)")
    parser.add_argument("--seconds", type=float, default=60, help="(60)")
    parser.add_argument("--gzip", action="store_true", help="compress the outputs")
    parser.add_pairs(48_000, "pairs in each lane of each sample")
    parser.add_reads()
    parser.add_threads()
    options = parser.parse_args(arguments)
    measure.warm_kernels()
    steps = max(round(options.seconds / _WRITE_EVERY), 1)
    pairs_in_each = max(options.pairs // steps, 1)
    with measure.scratch_folder() as folder:
        reads, run, marker = Workload(options.reads, SHOTGUN, folder / "reads"), folder / "run", folder / "done"
        run.mkdir()
        mates = [gzip_pieces(file.read_bytes(), pairs_in_each) for file in reads.plain(steps * pairs_in_each)]
        instrument = Instrument(run, options.samples, options.lanes, mates, pairs_in_each)
        batch = measure.streammerge("batch", run, "-q", "-j", options.threads, *["-z"] * options.gzip)
        limited = ["bash", "-c", 'ulimit -n 1024 && exec "$@"', "bash", *batch]
        following = [*limited, "-o", folder / "live", "--follow", "--until", marker]
        lags, cpu, peak = _follow(following, folder / "live", instrument, marker)
        measure.fill_page_cache(sorted(run.iterdir()))
        ordinary = measure.run([*batch, "-o", folder / "afterwards"]).cpu
        outputs = list((folder / "afterwards").glob("*.merged.*"))
        same = sum(_reads_in(path) == _reads_in(folder / "live" / path.name) for path in outputs)
    assert len(lags) == steps * options.samples
    total = steps * pairs_in_each * options.lanes * options.samples
    print(
        f"{options.samples} samples in {options.lanes} lanes of gzip, with {total:,} pairs of {reads.name} in all, "
        f"written over {options.seconds:g} s. Threads: {options.threads}.\n"
    )
    percentiles = statistics.quantiles(lags, n=100)
    rows = (
        ("seconds from a write until the summary shows it: median", f"{percentiles[49]:.1f}"),
        ("the 99th percentile, and the longest", f"{percentiles[98]:.1f}, {max(lags):.1f}"),
        ("CPU seconds, against an ordinary batch afterwards", f"{cpu:.1f} / {ordinary:.1f} = {cpu / ordinary:.2f}"),
        ("peak memory, in the default budget", measure.megabytes(peak)),
        ("samples with the same reads as that batch's", f"{same} of {len(outputs)}"),
    )
    measure.print_table(("measure", "result"), rows)
