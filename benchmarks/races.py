"""The rows of the speed table: what is run, and against what."""

import os
import platform
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks import first_run, measure, peers, primers
from benchmarks.measure import Command, pipeline, shell_line, streammerge
from benchmarks.workload import Workload

_FULL, _DROP_IN, _AMPLICON, _LEVEL_6 = 4_000_000, 2_000_000, 1_000_000, 1_000_000
_SAMPLE, _FIRST_RUN = 40_000, 20_000


class Race(NamedTuple):
    work: str
    ours: Command
    rivals: dict[str, Command]  # the fastest counts; none if they cannot run here
    as_speed_up: bool = False  # the result is given as "times as fast", not as a share of the rival's time


class Track(NamedTuple):
    shotgun: Workload
    amplicons: Workload
    folder: Path
    threads: int
    scale: float

    def size(self, pairs: int) -> int:
        return max(1, round(pairs * self.scale))

    @property
    def full(self) -> int:
        return self.size(_FULL)

    def ours(self, reads: tuple[Path, Path], *options: object) -> list[object]:
        return [*peers.ours(*reads, self.threads), *options]

    def rivals(self, reads: tuple[Path, Path], *names: str) -> dict[str, Command]:
        return {name: merger(*reads, self.threads) for name, merger in peers.installed_peers().items() if name in names}

    def from_files(self, *options: object) -> list[object]:
        return self.ours(self.shotgun.plain(self.full), *options)

    def through_gzip(self) -> list[object]:
        return self.ours(self.shotgun.gzip(self.full), "--gzip")

    def through_bgzf(self) -> list[object]:
        return self.ours(self.shotgun.bgzf(self.full), "--gzip")


def _plain(track: Track) -> Race:
    rivals = track.rivals(track.shotgun.plain(track.full), "FLASH", "VSEARCH")
    return Race(f"{track.full:,} plain pairs", track.from_files(), rivals, as_speed_up=True)


def _amplicons(track: Track) -> Race:
    pairs = track.size(_AMPLICON)
    reads = track.amplicons.plain(pairs)
    return Race(
        f"{pairs:,} amplicon pairs", track.ours(reads), track.rivals(reads, "FLASH", "VSEARCH"), as_speed_up=True
    )


def _primers(track: Track) -> Race:
    """VSEARCH reads two files, so cutadapt's go through the page cache: two FIFOs can deadlock."""
    pairs = track.size(_AMPLICON)
    reads, cut = track.amplicons.plain(pairs), (track.folder / "cut_R1.fq", track.folder / "cut_R2.fq")
    cutadapt = primers.cutadapt(*reads, track.threads, "-o", cut[0], "-p", cut[1])
    steps = f"{shell_line(cutadapt)} && {shell_line(peers.vsearch(*cut, track.threads))}"
    rivals = _if_installed("cutadapt, then VSEARCH", steps, "cutadapt", "vsearch")
    return Race(f"{pairs:,} amplicon pairs, with primers", track.ours(reads, *primers.FLAGS), rivals, as_speed_up=True)


def _cost_of_primers(track: Track) -> Race:
    reads = track.amplicons.plain(track.size(_AMPLICON))
    return Race("the same", track.ours(reads, *primers.FLAGS), {"without them": track.ours(reads)})


def _trim_unmerged(track: Track) -> Race:
    pairs = track.size(_DROP_IN)
    reads = track.shotgun.plain(pairs)
    ours = track.ours(reads, "--trim-unmerged", "-u", os.devnull)
    rivals = _if_installed("fastp", peers.fastp_cleaning(*reads, track.threads), "fastp")
    return Race(f"{pairs:,} pairs, `--trim-unmerged`", ours, rivals, as_speed_up=True)


def _if_installed(name: str, command: Command, *programs: str) -> dict[str, Command]:
    return {name: command} if all(map(shutil.which, programs)) else {}


def _pipe(track: Track) -> Race:
    ours = pipeline(["cat", track.shotgun.interleaved(track.full)], streammerge("-", "-q", "-j", track.threads))
    return Race(f"{track.full:,} pairs through `cat`", ours, {"from files": track.from_files()})


def _gzip_in(track: Track) -> Race:
    reads = track.shotgun.gzip(track.full)
    rivals = _if_installed("igzip, only inflating", ["igzip", "-dc", *reads], "igzip")
    return Race(f"{track.full:,} pairs, gzip in", track.ours(reads), rivals)


def _gzip_against(track: Track, rival: str) -> Race:
    pairs = track.size(_DROP_IN)
    reads = track.shotgun.gzip(pairs)
    return Race(f"{pairs:,} pairs, gzip in", track.ours(reads), track.rivals(reads, rival), as_speed_up=True)


def _gzip(track: Track) -> Race:
    merged = track.folder / "merged.fq"
    measure.run(track.from_files("-o", merged))
    steps = (["igzip", "-dc", *track.shotgun.gzip(track.full)], ["igzip", "-1", "-c", merged])
    rivals = _if_installed("igzip alone", " && ".join(map(shell_line, steps)), "igzip")
    return Race(f"{track.full:,} pairs, gzip in and out", track.through_gzip(), rivals)


def _level_6(track: Track) -> Race:
    """The rival finds a `deflate` that cannot be imported, and so compresses with zlib."""
    pairs, hiding = track.size(_LEVEL_6), track.folder / "without-deflate"
    hiding.mkdir()
    (hiding / "deflate.py").write_text("raise ImportError")
    ours = track.ours(track.shotgun.plain(pairs), "--gzip", "--compression-level", 6)
    with_zlib = ["env", f"PYTHONPATH={hiding}{os.pathsep}{measure.ROOT}", *ours]
    size, zlib_size = (f"{len(measure.output_of(command)) / measure.MIB:.1f}M" for command in (ours, with_zlib))
    work = f"{pairs:,} pairs, `--compression-level 6` ({size})"
    return Race(work, ours, {f"with zlib ({zlib_size})": with_zlib}, as_speed_up=True)


def _avx2(track: Track) -> Race:
    work, for_avx2 = f"{track.full:,} pairs, compiled for AVX2", ["env", "STREAMMERGE_CPU=x86-64-v3"]
    if platform.machine() != "x86_64":
        return Race(work, "", {})
    measure.note("Checking that the kernels are compiled for AVX2")
    measure.run([*for_avx2, *track.ours(track.shotgun.plain(1))])
    return Race(work, [*for_avx2, *track.from_files()], {"for this CPU": track.from_files()})


def _reports(track: Track) -> Race:
    ours = track.from_files("--json", track.folder / "run.json", "--html", track.folder / "run.html")
    return Race(f"{track.full:,} pairs, `--json --html`", ours, {"without them": track.from_files()})


def _profile(track: Track) -> Race:
    ours = track.from_files("--profile", "auto")
    return Race(f"{track.full:,} pairs, `--profile auto`", ours, {"without it": track.from_files()})


def _sample(track: Track) -> Race:
    reads = track.shotgun.plain(_SAMPLE)
    return Race(f"{_SAMPLE:,} plain pairs", track.ours(reads), track.rivals(reads, "VSEARCH"))


def _sample_gzip(track: Track) -> Race:
    reads = track.shotgun.gzip(_SAMPLE)
    return Race(f"{_SAMPLE:,} pairs, gzip in", track.ours(reads), track.rivals(reads, "VSEARCH"))


def _start(track: Track) -> Race:
    rivals: dict[str, Command] = {"`python -c pass`": [sys.executable, "-c", "pass"]}
    return Race("one pair", track.ours(track.shotgun.plain(1)), rivals)


def _first_run(track: Track) -> Race:
    """Both sides make a new folder for each run, so that they differ only in whether it is the home."""
    installed, arguments = track.folder / "installed", [*track.shotgun.plain(_FIRST_RUN), "-q", "-j", track.threads]
    first_run.install(installed)
    new_folder = shell_line(["mktemp", "-d", track.folder / "home.XXXXXX"])
    first = first_run.each_method(installed, f"$({new_folder})", arguments)
    later = first_run.each_method(installed, f'$(dirname "$({new_folder})")', arguments)
    measure.run(later)
    peak = measure.megabytes(measure.peak_memory(first))
    work = f"{_FIRST_RUN:,} pairs by each method, with an empty home (peak {peak} of `-m {first_run.BUDGET}`)"
    return Race(work, first, {"later runs": later})


def _drop_in(track: Track, name: str, flags: peers.Merger, rival: str) -> Race:
    pairs = track.size(_DROP_IN)
    reads = track.shotgun.plain(pairs)
    ours = peers.drop_in(name, flags(*reads, track.threads))
    return Race(f"{pairs:,} pairs, `streammerge {name}`", ours, track.rivals(reads, rival), as_speed_up=True)


def _pear(track: Track) -> Race:
    """PEAR always writes four files, so links discard them."""
    for name in ("assembled", "unassembled.forward", "unassembled.reverse", "discarded"):
        (track.folder / f"pear.{name}.fastq").symlink_to(os.devnull)
    return _drop_in(track, "pear", lambda *run: peers.pear(*run, prefix=track.folder / "pear"), "FLASH")


RACES: dict[str, Callable[[Track], Race]] = {
    "plain": _plain,
    "amplicons": _amplicons,
    "primers": _primers,
    "primers-cost": _cost_of_primers,
    "trim-unmerged": _trim_unmerged,
    "profile": _profile,
    "pipe": _pipe,
    "gzip-fastp": lambda track: _gzip_against(track, "fastp"),
    "gzip-vsearch": lambda track: _gzip_against(track, "VSEARCH"),
    "gzip-flash": lambda track: _gzip_against(track, "FLASH"),
    "gzip-in": _gzip_in,
    "gzip": _gzip,
    "level-6": _level_6,
    "avx2": _avx2,
    "reports": _reports,
    "sample": _sample,
    "sample-gzip": _sample_gzip,
    "start": _start,
    "first-run": _first_run,
    "flash": lambda track: _drop_in(track, "flash", peers.flash, "FLASH"),
    "ngmerge": lambda track: _drop_in(track, "ngmerge", peers.ngmerge, "FLASH"),
    "bbmerge": lambda track: _drop_in(track, "bbmerge", peers.bbmerge, "BBMerge"),
    "pear": _pear,
}
