"""The workflow's sharding jobs: steps.py STEP [ITS ARGUMENTS] -- [THE ARGUMENTS OF streammerge batch]

It uses only streammerge's commands and its public Python names.
"""

import argparse
import csv
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from streammerge import InputError, Options, StreamMergeError, UsageError, merge

BATCH = [sys.executable, "-m", "streammerge", "batch", "--quiet"]
_SHARD_SUFFIX = ".fastq.gz"
_SHEET, _NOTICES, _HEADING = "shards.csv", "notices.json", "heading.txt"
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_LONGER_THAN_ANY_READ = 1_000_000


class Study:
    """The samples that `streammerge batch` finds, by their prefixes, and the files that it writes for each."""

    def __init__(self, arguments: list[str]) -> None:
        done = subprocess.run([*BATCH, *arguments, "--dry-run"], capture_output=True)
        self.notices = os.fsdecode(done.stderr).splitlines()
        if done.returncode:
            raise InputError("\n".join(line.removeprefix("streammerge: error: ") for line in self.notices))
        self.samples: dict[str, list[list[str]]] = {}
        for row in csv.DictReader(io.StringIO(os.fsdecode(done.stdout), newline=""), delimiter="\t"):
            files = [file for file in (row["fastq_1"], row["fastq_2"]) if file]
            self.samples.setdefault(row["prefix"], []).append(files)
        self.flags = flags = _read_flags(arguments)
        kinds = ["merged", *["unmerged_R1", "unmerged_R2"] * flags.keep_unmerged, *["discarded"] * flags.keep_discarded]
        kinds += ["orphans"] * flags.keep_orphans
        reads = [f"{kind}.fastq{'.gz' if flags.gzip else ''}" for kind in kinds]
        self.suffixes = [*reads, "json", *["report.html"] * flags.full_reports]

    def inputs_of(self, prefix: str) -> list[str]:
        return [file for files in self.samples[prefix] for file in files]

    def worth_sharding(self, shard_size: int) -> list[str]:
        if _looks_at_whole_run(self.flags) or self.flags.keep_orphans:
            return []
        return [prefix for prefix in self.samples if _size_of(self.inputs_of(prefix)) > shard_size]


def _read_flags(arguments: list[str]) -> argparse.Namespace:
    """Those that decide which files are written, how the input is read, and whether it may be sharded."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    switches = "-z --gzip", "-q", "--keep-unmerged", "--keep-discarded", "--full-reports", "--kmer-correct"
    for names in (*switches, "--keep-orphans", "--no-name-check"):
        parser.add_argument(*names.split(), action="store_true")
    for names in ("--extend", "--kmer-filter", "--head", "--phred", "--fasta-quality", "-j --workers"):
        parser.add_argument(*names.split(), type=int)
    for names in ("--method", "--profile", "-m --memory", "--tmp-dir"):
        parser.add_argument(*names.split())
    parser.add_argument("-p", "--parameter", action="append", default=[])
    return parser.parse_known_args(arguments)[0]


def _looks_at_whole_run(flags: argparse.Namespace) -> bool:
    """Under these options, shards would not give the reads of a single run."""
    parameters = dict(parameter.lower().partition("=")[::2] for parameter in flags.parameter)
    counts_bases = flags.method == "pear" and parameters.get("empirical_frequencies") not in ("false", "f", "no", "0")
    uses_kmers = flags.extend or flags.kmer_correct or flags.kmer_filter
    return bool(counts_bases or uses_kmers or flags.profile == "auto" or flags.head is not None)


def _size_of(files: list[str]) -> int:
    return sum(os.path.getsize(file) for file in files if os.path.exists(file))


def parse_size(size: object) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt]?)(?:i?b)?", str(size).strip().lower())
    if not match:
        raise UsageError(f"shard_size {size!r} is not a size: write it like 500M or 4G")
    return int(float(match[1]) * 1024 ** ["", "k", "m", "g", "t"].index(match[2]))


class _ShardWriter:
    """Takes blocks of whole, compressed pairs, and starts a new file whenever the last is large enough."""

    def __init__(self, folder: str, size: int) -> None:
        self._folder, self._size, self._number = Path(folder), size, 0
        self._folder.mkdir(parents=True, exist_ok=True)
        self._path.touch()

    @property
    def _path(self) -> Path:
        return self._folder / f"{self._number:06}{_SHARD_SUFFIX}"

    def write(self, block: bytes) -> None:
        if block != _BGZF_END and self._path.stat().st_size >= self._size:
            self._append(_BGZF_END)
            self._number += 1
        self._append(block)

    def _append(self, data: bytes) -> None:
        with self._path.open("ab") as file:
            file.write(data)


def shards_in(folder: str) -> list[str]:
    return sorted(name.removesuffix(_SHARD_SUFFIX) for name in os.listdir(folder) if name.endswith(_SHARD_SUFFIX))


def split(arguments: list[str], prefix: str, folder: str, size: str) -> None:
    """streammerge does the reading, so it accepts the same input as in a whole run. No pair can merge here."""
    study = Study([*arguments, "--only", prefix])
    given = {name: getattr(study.flags, name) for name in ("phred", "fasta_quality", "memory", "workers", "tmp_dir")}
    options = Options(**{name: value for name, value in given.items() if value is not None})
    writer: Any = _ShardWriter(folder, int(size))
    copying = {"unmerged": writer, "gzip": True, "min_overlap": _LONGER_THAN_ANY_READ}
    notices: list[str] = []
    pairs, input_bytes = 0, _size_of(study.inputs_of(prefix))
    for first, *second in study.samples[prefix]:
        statistics = merge(first, *second, options=options, name_check=not study.flags.no_name_check, **copying)
        if statistics.unmerged != statistics.pairs:
            raise InputError(f"{first} cannot be split without losing pairs: raise shard_size above its size")
        notices += statistics.notices
        pairs += statistics.pairs
    # With this heading on the list of shards, joining them need not read the sample again.
    Path(folder, _HEADING).write_text(f"# pairs={pairs} bytes={input_bytes} phred=33\n")
    Path(folder, _NOTICES).write_text(json.dumps(notices))
    rows = [f"{shard},{shard}{_SHARD_SUFFIX}\n" for shard in shards_in(folder)]
    Path(folder, _SHEET).write_text("".join(["sample,fastq_1\n", *rows]))


def merge_shard(arguments: list[str], shard: str, shards: str, folder: str) -> None:
    """The shards are the samples of a batch of their own."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--multiqc")  # which is for whole samples
    options = parser.parse_known_args(arguments[1:])[1]
    # Whatever the sample's encoding was, its shards are Phred+33.
    _batch(os.path.join(shards, _SHEET), *options, "--only", shard, "--output", folder, "--phred", "33")
    # What was noticed in the sample's own files, such as a missing end mark, cannot be seen in a shard.
    path = Path(folder, f"{shard}.json")
    report = json.loads(path.read_bytes())
    report["notices"] = list(dict.fromkeys([*json.loads(Path(shards, _NOTICES).read_bytes()), *report["notices"]]))
    path.write_text(json.dumps(report))


def join(arguments: list[str], prefix: str, shards: str, folder: str) -> None:
    listing = Path(folder, "shards.txt")
    names = "".join(f"{shard}.json\n" for shard in shards_in(shards))
    listing.write_text(Path(shards, _HEADING).read_text() + names)
    try:
        _batch(*arguments, "--only", prefix, "--from-shards", str(listing))
    finally:
        listing.unlink()


def _batch(*arguments: str) -> None:
    if status := subprocess.run([*BATCH, *arguments]).returncode:
        sys.exit(status)


def main(arguments: list[str]) -> None:
    """The folder or sheet comes first among the arguments of `streammerge batch`."""
    steps: dict[str, Any] = {step.__name__: step for step in (split, merge_shard, join)}
    end = arguments.index("--")
    try:
        steps[arguments[0]](arguments[end + 1 :], *arguments[1:end])
    except (StreamMergeError, OSError) as error:
        sys.exit(f"streammerge: error: {error}")


if __name__ == "__main__":
    main(sys.argv[1:])
