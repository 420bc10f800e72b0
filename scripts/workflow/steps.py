"""The workflow's sharding jobs: steps.py STEP [ITS ARGUMENTS] -- [THE ARGUMENTS OF streammerge batch]

It uses only streammerge's commands and its public Python names.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from streammerge import InputError, StreamMergeError, UsageError, merge

BATCH = [sys.executable, "-m", "streammerge", "batch", "--quiet"]
_SHARD_SUFFIX = ".fastq.gz"
_SHEET, _NOTICES, _HEADING = "shards.csv", "notices.json", "heading.txt"
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_LONGER_THAN_ANY_READ = 1_000_000


class Study:
    """The samples that `streammerge batch` finds, by their prefixes, and the files that it writes for each."""

    def __init__(self, arguments: list[str]) -> None:
        done = subprocess.run([*BATCH, *arguments, "--plan"], capture_output=True)
        self.notices = os.fsdecode(done.stderr).splitlines()
        if done.returncode:
            raise InputError("\n".join(line.removeprefix("streammerge: error: ") for line in self.notices))
        plan = json.loads(done.stdout)
        self.samples: dict[str, list[list[str]]] = plan["samples"]
        self.suffixes, self.reading_options = plan["suffixes"], plan["reading_options"]
        self._may_be_sharded = plan["may_be_sharded"]

    def inputs_of(self, prefix: str) -> list[str]:
        return [file for files in self.samples[prefix] for file in files]

    def worth_sharding(self, shard_size: int) -> list[str]:
        if not self._may_be_sharded:
            return []
        return [prefix for prefix in self.samples if _size_of(self.inputs_of(prefix)) > shard_size]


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
    writer: Any = _ShardWriter(folder, int(size))
    copying = {"unmerged": writer, "gzip": True, "min_overlap": _LONGER_THAN_ANY_READ}
    notices: dict[str, str] = {}  # with their codes
    pairs, input_bytes = 0, _size_of(study.inputs_of(prefix))
    for first, *second in study.samples[prefix]:
        statistics = merge(first, *second, **study.reading_options, **copying)
        if statistics.unmerged != statistics.pairs:
            raise InputError(f"{first} cannot be split without losing pairs: raise shard_size above its size")
        notices |= _coded_notices(statistics.to_dict())
        pairs += statistics.pairs
    # With this heading on the list of shards, joining them need not read the sample again.
    Path(folder, _HEADING).write_text(f"# pairs={pairs} bytes={input_bytes} phred=33\n")
    Path(folder, _NOTICES).write_text(json.dumps(notices))
    rows = [f"{shard},{shard}{_SHARD_SUFFIX}\n" for shard in shards_in(folder)]
    Path(folder, _SHEET).write_text("".join(["sample,fastq_1\n", *rows]))


def merge_shard(arguments: list[str], shard: str, shards: str, folder: str) -> None:
    """The shards are the samples of a batch of their own."""
    # Whatever the sample's encoding was, its shards are Phred+33. Only whole samples are for MultiQC to find.
    with tempfile.TemporaryDirectory() as unwanted:
        own = "--only", shard, "--output", folder, "--phred", "33", "--multiqc", unwanted
        _batch(os.path.join(shards, _SHEET), *arguments[1:], *own)
    # What was noticed in the sample's own files, such as a missing end mark, cannot be seen in a shard.
    path = Path(folder, f"{shard}.json")
    report = json.loads(path.read_bytes())
    notices = json.loads(Path(shards, _NOTICES).read_bytes()) | _coded_notices(report)
    report["notices"], report["notice_codes"] = list(notices), list(notices.values())
    path.write_text(json.dumps(report))


def _coded_notices(report: dict[str, Any]) -> dict[str, str]:
    return dict(zip(report["notices"], report["notice_codes"], strict=True))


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
