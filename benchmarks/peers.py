"""How each merger is run: merged reads to stdout, read-through allowed, no trimming or filters, else its defaults."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from benchmarks.measure import streammerge

Merger = Callable[[Path, Path, int], list[str]]  # R1, R2 and the number of threads give the command

OURS = "streammerge"


def find_program(name: str) -> str | None:
    """Debian keeps most of BBMap's scripts off the search path."""
    return shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), "/usr/share/bbmap"]))


def ours(r1: Path, r2: Path, threads: int) -> list[str]:
    return streammerge(r1, r2, "-q", "-j", threads)


def flash(r1: Path, r2: Path, threads: int) -> list[str]:
    """Without -O, whose read-through merges keep their adapters."""
    return ["flash", str(r1), str(r2), "-c", "-q", "-t", str(threads)]


def vsearch(r1: Path, r2: Path, threads: int) -> list[str]:
    options = ["--fastq_allowmergestagger", "--fastq_qmax", "93", "--quiet", "--threads", str(threads)]
    return ["vsearch", "--fastq_mergepairs", str(r1), "--reverse", str(r2), "--fastqout", "-", *options]


def fastp_base(r1: Path, r2: Path, threads: int) -> list[str]:
    """Everything is off but adapter trimming."""
    options = ["-G", "-Q", "-L", "-j", os.devnull, "-h", os.devnull, "-w", str(threads)]
    return ["fastp", "-i", str(r1), "-I", str(r2), "--stdout", *options]


def fastp(r1: Path, r2: Path, threads: int) -> list[str]:
    return [*fastp_base(r1, r2, threads), "-m", "-A"]


def fastp_cleaning(r1: Path, r2: Path, threads: int) -> list[str]:
    """Merges, and writes the other pairs too, without their adapters and poly-G tails."""
    return [*(word for word in fastp_base(r1, r2, threads) if word != "-G"), "-g", "-m", "--include_unmerged"]


def bbmerge(r1: Path, r2: Path, threads: int) -> list[str]:
    return [find_program("bbmerge.sh") or "bbmerge.sh", f"in1={r1}", f"in2={r2}", "out=stdout.fq", f"t={threads}"]


def ngmerge(r1: Path, r2: Path, threads: int) -> list[str]:
    return ["NGmerge", "-1", str(r1), "-2", str(r2), "-o", "-", "-y", "-n", str(threads)]


def pear(r1: Path, r2: Path, threads: int, *, prefix: Path) -> list[str]:
    """It cannot write to stdout."""
    return ["pear", "-f", str(r1), "-r", str(r2), "-o", str(prefix), "-j", str(threads)]


def drop_in(name: str, command: list[str]) -> list[str]:
    """A peer's command, with streammerge in the program's place."""
    return streammerge(name, *command[1:])


# Debian packages neither NGmerge nor PEAR, so their command lines serve only for `drop_in`.
_PEERS: dict[str, tuple[str, Merger]] = {
    "FLASH": ("flash", flash),
    "VSEARCH": ("vsearch", vsearch),
    "fastp": ("fastp", fastp),
    "BBMerge": ("bbmerge.sh", bbmerge),
}


def installed_peers() -> dict[str, Merger]:
    return {name: merger for name, (program, merger) in _PEERS.items() if find_program(program)}


def mergers() -> dict[str, Merger]:
    return {OURS: ours, **installed_peers()}
