"""The options of a run: one frozen object, built alike by the command line, the drop-in commands and the API."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import IO, Any

from streammerge import methods
from streammerge.errors import UsageError, printable
from streammerge.layout.codes import MAX_ADDED_BASES, MAX_QUALITY
from streammerge.layout.trimming_structures import MAX_CLIP
from streammerge.sizes import MIB, format_size, parse_size

Path = str | os.PathLike[str]
File = Path | IO[bytes]

CONSENSUS_RULES = ("context", "posterior", "pear", "flash", "bbmerge", "ngmerge", "fastq-join")
EXTEND_MODES = ("confirm", "strict", "fallback", "first")

_WHOLE_NUMBERS = {
    "compression_level": (1, 9),
    "min_overlap": (1, math.inf),
    "max_quality": (1, MAX_QUALITY),
    "learn_pairs": (1, math.inf),
    "join_unmerged": (0, MAX_ADDED_BASES),
    "extend": (0, MAX_ADDED_BASES),
    "kmer_size": (11, 127),
    "kmer_filter": (0, 10_000),
    "min_length": (0, math.inf),
    "max_length": (1, math.inf),
    "max_n": (0, math.inf),
    "trim_quality": (0, MAX_QUALITY),
    "trim_ends": (0, MAX_QUALITY),
    "fasta_quality": (2, MAX_QUALITY),
    "head": (0, math.inf),
    "workers": (1, math.inf),
}
_NUMBERS = {
    "confidence": (0, 1),
    "max_expected_errors": (0, math.inf),
    "idle_timeout": (0, math.inf),
    "kmer_probability": (0, 1),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is the command-line option of the same name; docs/usage.md describes them."""

    unmerged: File | None = None
    unmerged2: File | None = None
    discarded: File | None = None
    orphans: File | None = None
    gzip: bool = False
    compression_level: int = 1

    method: str = "bayes"
    parameters: Mapping[str, methods.Value] = field(default_factory=dict, hash=False)
    confidence: float = 0.98
    min_overlap: int | None = None
    expect_length: int | str | tuple[int, int] | None = None
    consensus: str | None = None
    quality_table: Path | None = None
    n_at_conflicts: bool = False
    max_quality: int | None = None
    adapter1: str | None = None
    adapter2: str | None = None
    profile: Path | None = None
    learn_pairs: int = 100_000
    join_unmerged: int | None = None

    primer1: Path | None = None
    primer2: Path | None = None
    keep_untrimmed: bool = False
    clip: int | str | tuple[int, int] | None = None
    trim_ends: int | None = None
    keep_starts: bool = False
    trim_unmerged: bool = False
    keep_overhangs: bool = False

    extend: int | None = None
    extend_mode: str = "confirm"
    kmer_size: int | None = None
    kmer_correct: bool = False
    kmer_filter: int | None = None
    kmer_probability: float = 0.5

    min_length: int | None = None
    max_length: int | None = None
    max_n: int | None = None
    max_expected_errors: float | None = None
    trim_quality: int | None = None

    phred: int | None = None
    fasta_quality: int = 30
    name_check: bool = True
    head: int | None = None
    follow: bool = False
    until: Path | None = None
    idle_timeout: float | None = None

    memory: int | str = format_size(256 * MIB)  # not a literal, which Python would share with a caller's "256M"
    workers: int | None = None
    tmp_dir: Path | None = None

    sample: str | None = None
    json: Path | None = None
    html: Path | None = None
    histogram: Path | None = None
    multiqc: Path | None = None
    details: File | None = None
    alignments: File | None = None

    def __post_init__(self) -> None:
        for name, limits in (_WHOLE_NUMBERS | _NUMBERS).items():
            self._check_number(name, *limits)
        _check_choice("method", self.method, tuple(methods.METHODS))
        _check_choice("consensus", self.consensus, (None, *CONSENSUS_RULES))
        _check_choice("extend_mode", self.extend_mode, EXTEND_MODES)
        _check_choice("phred", self.phred, (None, 33, 64))
        if not isinstance(self.parameters, Mapping):
            raise UsageError(f"parameters must be a dict of names and values, not {type(self.parameters).__name__}")
        plain = {name: value.item() if hasattr(value, "item") else value for name, value in self.parameters.items()}
        object.__setattr__(self, "parameters", plain)
        methods.resolve(self.method, self.parameters)
        if parse_size(self.memory) < MIB and str(self.memory).isdecimal():
            raise UsageError(f"--memory {self.memory} is a number of bytes: add a unit, as in {self.memory}M")
        if not isinstance(self.memory, str):
            object.__setattr__(self, "memory", parse_size(self.memory))
        for name in ("adapter1", "adapter2"):
            _check_adapter(name, getattr(self, name))
        if self.sample is not None and not (isinstance(self.sample, str) and self.sample.strip()):
            raise UsageError(f"--sample must be a name, not {printable(repr(self.sample), 60)}")
        if self.expect_length is not None:
            shortest, longest = parse_lengths(self.expect_length)
            object.__setattr__(self, "expect_length", shortest if shortest == longest else f"{shortest}-{longest}")
        if self.clip is not None:
            first, second = parse_clip(self.clip)
            object.__setattr__(self, "clip", first if first == second else f"{first},{second}")
        self._check_primers()
        self._check_combinations()

    def _check_number(self, name: str, lowest: float, highest: float) -> None:
        value, is_whole = getattr(self, name), name in _WHOLE_NUMBERS
        if value is None and getattr(Options, name) is None:
            return
        is_number = hasattr(value, "__index__" if is_whole else "__float__") and not isinstance(value, bool)
        if not (is_number and lowest <= value <= highest):
            limits = f"from {lowest} to {highest}" if highest < math.inf else f"of at least {lowest}"
            kind = "a whole number" if is_whole else "a number"
            raise UsageError(f"{flag(name)} must be {kind} {limits}, not {printable(repr(value))}")
        object.__setattr__(self, name, int(value) if is_whole else float(value))  # numpy's numbers are not JSON

    def _check_primers(self) -> None:
        """Their bases are checked when they are read, since they may be in files."""
        for name in ("primer1", "primer2"):
            if not isinstance(getattr(self, name), str | os.PathLike | None):
                raise UsageError(f"{flag(name)} must be a sequence, or the path of a FASTA file")
        if (self.primer1 is None) != (self.primer2 is None):
            raise UsageError("--primer1 and --primer2 go together: give both, or cut a fixed length with --clip")
        if self.keep_untrimmed and self.primer1 is None:
            raise UsageError("--keep-untrimmed keeps pairs that lack a primer: add --primer1 and --primer2")

    def _check_combinations(self) -> None:
        if self.unmerged2 is not None and self.unmerged is None:
            raise UsageError("-U takes only the second mates: add -u for the first")
        if self.keep_starts and self.trim_ends is None:
            raise UsageError("--keep-starts keeps --trim-ends off the reads' 5' ends: add --trim-ends, or drop it")
        if self.orphans is not None and not self.name_check:
            raise UsageError("--orphans finds mates by their names, which --no-name-check ignores: drop one of the two")
        if self.min_length and self.max_length and self.min_length > self.max_length:
            raise UsageError("--min-length is above --max-length, so every pair would be discarded")
        if not self.follow and (self.until is not None or self.idle_timeout is not None):
            raise UsageError("--until and --idle-timeout say when --follow ends: add --follow")
        if self.follow and uses_kmers(self):
            raise UsageError("k-mer modes read the whole run twice, so they cannot --follow it: drop one of the two")
        if self.quality_table and self.consensus not in (None, "ngmerge"):
            raise UsageError(
                f"--quality-table belongs to --consensus ngmerge, not {self.consensus}: drop one of the two"
            )
        if cuts_reads(self) and methods.trims_starts(self.method, self.parameters):
            raise UsageError(
                f"these parameters of --method {self.method} cut the reads' starts themselves, so they cannot go with "
                "primers or the other trimming options: use --clip and --trim-ends in their place"
            )
        if self.method != "bayes" and self.confidence != Options.confidence:
            raise UsageError(f"--confidence belongs to --method bayes: tune {self.method} with --parameter")
        if self.method != "bayes" and self.expect_length is not None:
            raise UsageError(f"--expect-length belongs to --method bayes: {self.method} gives no length a prior")


def uses_kmers(options: Options) -> bool:
    return bool(options.extend or options.kmer_correct or options.kmer_filter)


def has_default_memory(options: Options) -> bool:
    """Whether `memory` was left out, and not given as the same amount."""
    return options.memory is Options.memory


def cuts_reads(options: Options) -> bool:
    """Whether more is to be cut than the overhangs, or less."""
    given = (options.primer1, options.clip, options.trim_ends)
    return options.trim_unmerged or options.keep_overhangs or any(option is not None for option in given)


def files_named_by(options: Options) -> list[Path]:
    """What the options may have read besides the reads. A primer or the word "auto" is no file that exists."""
    return [file for file in (options.profile, options.quality_table, options.primer1, options.primer2) if file]


def learns_profile(options: Options) -> bool:
    return options.profile == "auto"


def parse_lengths(lengths: int | str | tuple[int, int]) -> tuple[int, int]:
    """The shortest and the longest of N, or of N-M."""
    text = "-".join(map(str, lengths)) if isinstance(lengths, tuple | list) else str(lengths)
    ends = [end.strip() for end in text.split("-", 1)]
    if not all(end.isdecimal() and len(end) < 10 for end in ends) or not 1 <= int(ends[0]) <= int(ends[-1]):
        given = printable(repr(lengths), 60)
        raise UsageError(f"--expect-length must be a fragment length or a range, as in 253 or 250-256, not {given}")
    return int(ends[0]), int(ends[-1])


def parse_clip(clip: int | str | tuple[int, int]) -> tuple[int, int]:
    """The bases to cut from R1 and from R2. One number holds for both."""
    counts = [str(count).strip() for count in (clip if isinstance(clip, tuple | list) else str(clip).split(","))]
    are_counts = all(count.isdecimal() and len(count) < 10 and int(count) <= MAX_CLIP for count in counts)
    if not are_counts or len(counts) not in (1, 2):
        given = printable(repr(clip), 60)
        raise UsageError(f"--clip must be up to {MAX_CLIP} bases for both mates or each, as in 8 or 8,0, not {given}")
    return int(counts[0]), int(counts[-1])


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    if value not in choices:
        offer = ", ".join(str(choice) for choice in choices if choice is not None)
        raise UsageError(f"{flag(name)} must be one of {offer}, not {printable(repr(value))}")


def _check_adapter(name: str, adapter: Any) -> None:
    if adapter is not None and not (isinstance(adapter, str) and adapter and not adapter.upper().strip("ACGTUN")):
        raise UsageError(f"{flag(name)} must be a sequence of A, C, G, T and N, not {printable(repr(adapter), 60)}")
