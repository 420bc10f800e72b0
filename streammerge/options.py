"""The options of a run: one frozen object, built alike by the command line, the drop-in commands and the API.

Each is declared here alone. The parsers, the checks and every list of options are derived from these declarations.
"""

import functools
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from enum import IntEnum, unique
from typing import IO, Any, NamedTuple

from streammerge import methods
from streammerge.errors import UsageError, printable
from streammerge.layout.codes import MAX_ADDED_BASES, MAX_QUALITY
from streammerge.layout.trimming_structures import MAX_CLIP
from streammerge.messages import FlagNames, Message
from streammerge.sizes import MIB, format_size, parse_size

Path = str | os.PathLike[str]
File = Path | IO[bytes]

CONSENSUS_RULES = ("context", "posterior", "pear", "flash", "bbmerge", "ngmerge", "fastq-join")
EXTEND_MODES = ("confirm", "strict", "fallback", "first")


@unique
class Use(IntEnum):
    """The commands that take an option, and its traits. Each is a bit; an `IntFlag` would slow every start."""

    MERGE = 1 << 0
    TRIM = 1 << 1
    CORRECT = 1 << 2
    LEARN = 1 << 3
    BATCH = 1 << 4
    EVERYDAY = 1 << 5  # the short help shows it
    INPUT = 1 << 6  # it may name a file that is read
    OUTPUT = 1 << 7  # it names a file that is written
    SAME_READS = 1 << 8  # it changes no read, so a batch does not merge a sample again for it
    CUTS = 1 << 9  # it needs the trimming kernels
    KMERS = 1 << 10  # it needs the run's k-mers
    WHOLE_RUN = 1 << 11  # a sample in shards would give other reads
    NEEDS_FILES = 1 << 12  # it makes no sense for one pair


class Declaration(NamedTuple):
    group: str  # in the help
    uses: int  # bits of `Use`
    value: str  # any short flag, and then what the option takes; nothing for a switch
    help: str  # {} stands for the default
    whole: tuple[float, float] | None = None  # the range of a whole number,
    real: tuple[float, float] | None = None  # or of any number
    choices: tuple[Any, ...] = ()
    batch_file: str = ""  # the word in the name of a batch's file for this output


def _group(title: str, usual_commands: int, usual_traits: int = 0) -> Callable[..., Any]:
    """Return the function that declares an option of this group."""

    def declare(value: str, help: str, traits: int = 0, default: Any = None, **more: Any) -> Any:
        uses = more.pop("commands", usual_commands) | usual_traits | traits
        metadata = {"declaration": Declaration(title, uses, value, help, **more)}
        if default == {}:
            return field(default_factory=dict, hash=False, metadata=metadata)
        return field(default=default, metadata=metadata)

    return declare


_ONE_SAMPLE = Use.MERGE | Use.TRIM | Use.CORRECT
_WRITING, _MERGING, _ALL = _ONE_SAMPLE | Use.BATCH, Use.MERGE | Use.BATCH, _ONE_SAMPLE | Use.BATCH | Use.LEARN
_COUNTS_KMERS = Use.KMERS | Use.WHOLE_RUN | Use.NEEDS_FILES
_COUNT, _POSITIVE, _QUALITY, _ADDED = (0, math.inf), (1, math.inf), (0, MAX_QUALITY), (0, MAX_ADDED_BASES)

_output, _merging = _group("output", _WRITING), _group("merging", _WRITING)
_trimming, _kmers = _group("trimming", _MERGING | Use.TRIM), _group("k-mers", _MERGING)
_filter, _read_filter = _group("filters", _WRITING), _group("filters", _MERGING | Use.CORRECT)
_input, _following = _group("input", _ALL), _group("input", _WRITING)
_resource, _report = _group("resources", _ALL, Use.SAME_READS), _group("reports", _ONE_SAMPLE)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is the command-line option of the same name; docs/usage.md describes them."""

    # fmt: off
    unmerged: File | None = _output("-u FILE", "pairs that did not merge, interleaved unless -U is given",
                                    Use.OUTPUT | Use.EVERYDAY, commands=Use.MERGE, batch_file="unmerged_R1")
    unmerged2: File | None = _output("-U FILE", "their second mates",
                                     Use.OUTPUT | Use.EVERYDAY, commands=Use.MERGE, batch_file="unmerged_R2")
    discarded: File | None = _output("FILE", "pairs that a filter removed, interleaved",
                                     Use.OUTPUT, commands=_ONE_SAMPLE, batch_file="discarded")
    counts: File | None = _output("FILE", "a TSV of each different merged read, with its count in each sample",
                                  Use.OUTPUT | Use.NEEDS_FILES, commands=_MERGING)
    uniques: File | None = _output("FILE", "the same as FASTA, with ;size=N",
                                   Use.OUTPUT | Use.NEEDS_FILES, commands=_MERGING)
    gzip: bool = _output("-z", "gzip reads whose file name does not say how to compress them", default=False)
    compression_level: int = _output("N", "{} (fastest, the default) to 9", default=1, whole=(1, 9))

    confidence: float = _merging("P", "least probability that a merge is right ({})", Use.EVERYDAY, 0.98, real=(0, 1))
    min_overlap: int | None = _merging("N", "shortest overlap to merge", Use.EVERYDAY, whole=_POSITIVE)
    expect_length: int | str | tuple[int, int] | None = _merging(
        "N[-M]", "your amplicon's length, which lets a shorter overlap merge at it")
    method: str = _merging("NAME", ", ".join(methods.METHODS) + " ({})", Use.EVERYDAY, "bayes",
                           choices=tuple(methods.METHODS))
    parameters: Mapping[str, methods.Value] = _merging(
        "-p NAME=VALUE", "a setting of the method; may be repeated", default={})
    consensus: str | None = _merging("RULE", f"{', '.join(CONSENSUS_RULES)} (the method's own)",
                                     choices=CONSENSUS_RULES)
    quality_table: Path | None = _merging("FILE", "overlap qualities, in NGmerge's profile format", Use.INPUT)
    n_at_conflicts: bool = _merging("", "write N where the mates disagree", default=False)
    max_quality: int | None = _merging("Q", "highest quality in a merged read (41, or the input's if higher)",
                                       whole=(1, MAX_QUALITY))
    adapter1: str | None = _merging(
        "SEQ", "the adapter that R1 reads into (TruSeq, Nextera, small RNA and MGI are known)", commands=_ALL)
    adapter2: str | None = _merging("SEQ", "the adapter that R2 reads into", commands=_ALL)
    profile: Path | None = _merging("FILE|auto", "use what 'learn' found, or learn from the first pairs",
                                    Use.INPUT | Use.EVERYDAY)
    learn_pairs: int = _merging("N", "how many leading pairs to learn from ({})",
                                default=100_000, whole=_POSITIVE, commands=_ALL)
    trim_quality: int | None = _merging("Q", "trim the 3' ends of a pair that failed to Q, and try it again",
                                        whole=_QUALITY)
    join_unmerged: int | None = _merging("N", "join pairs that do not overlap across N Ns",
                                         whole=_ADDED, commands=_MERGING)

    primer1: Path | None = _trimming("SEQ|FASTA", "cut this forward primer, and put merged reads on its strand",
                                     Use.CUTS | Use.INPUT | Use.EVERYDAY)
    primer2: Path | None = _trimming("SEQ|FASTA", "the reverse primer; both are 5' to 3', as ordered",
                                     Use.CUTS | Use.INPUT | Use.EVERYDAY)
    primers: Path | None = _trimming("SHEET", "a panel, with the columns locus, primer1, primer2 and perhaps length",
                                     Use.CUTS | Use.INPUT)
    primer_mix: bool = _trimming("", "any primer 1 may go with any primer 2", default=False)
    keep_untrimmed: bool = _trimming("", "keep pairs that lack a primer", default=False)
    trim_unmerged: bool = _trimming("", "cut adapters, primers and poly-G tails from pairs that did not merge",
                                    Use.CUTS, False)
    trim_ends: int | None = _trimming("Q", "cut Ns and bases below Q from the ends of what is written",
                                      Use.CUTS, whole=_QUALITY)
    keep_starts: bool = _trimming("", "let --trim-ends cut only 3' ends, and so nothing from a merged read",
                                  default=False)
    clip: int | str | tuple[int, int] | None = _trimming(
        "N[,M]", "cut N bases from the start of R1, and M (or N) from R2", Use.CUTS)
    keep_overhangs: bool = _trimming(
        "", "keep bases past the other mate's start, for reads that were clipped upstream", Use.CUTS, False)

    extend: int | None = _kmers("N", "bridge gaps by growing each mate up to N bases along the run's k-mers",
                                _COUNTS_KMERS | Use.EVERYDAY, whole=_ADDED)
    extend_mode: str = _kmers("MODE", ", ".join(EXTEND_MODES) + " ({}); strict never bridges",
                              default="confirm", choices=EXTEND_MODES)
    kmer_size: int | None = _kmers("K", "11 to 127", whole=(11, 127))
    kmer_correct: bool = _kmers("", "correct a pair that failed from the k-mer counts, and try it again",
                                _COUNTS_KMERS, False)
    kmer_filter: int | None = _kmers("N", "refuse a merge that creates a k-mer seen fewer than N times",
                                     _COUNTS_KMERS, whole=(0, 10_000))
    kmer_probability: float = _kmers("P", "count only k-mers whose qualities make them this likely to be right ({})",
                                     default=0.5, real=(0, 1))

    min_length: int | None = _filter("N", "discard shorter fragments", Use.EVERYDAY, whole=_COUNT)
    max_length: int | None = _filter("N", "discard longer fragments", Use.EVERYDAY, whole=_POSITIVE)
    max_n: int | None = _read_filter("N", "discard merged reads with more unknown bases", whole=_COUNT)
    max_expected_errors: float | None = _read_filter("E", "discard merged reads whose qualities predict more errors",
                                                     real=_COUNT)
    max_expected_error_rate: float | None = _read_filter("R", "the same for each base, so that length does not matter",
                                                         real=(0, 1))
    max_mismatches: int | None = _read_filter("N", "discard merged reads in which the mates differ at more bases",
                                              whole=_COUNT)
    min_quality: int | None = _read_filter("Q", "discard merged reads with any base below Q", whole=_QUALITY)

    head: int | None = _input("N", "read only the first N pairs", Use.WHOLE_RUN | Use.EVERYDAY, whole=_COUNT)
    phred: int | None = _input("33|64", "the qualities' encoding (33)", choices=(33, 64))
    fasta_quality: int = _input("Q", "the quality assumed for FASTA ({})", default=30, whole=(2, MAX_QUALITY))
    name_check: bool = _input("", "do not check that mates' names match", default=True)
    orphans: File | None = _input("FILE", "set aside reads whose mates are missing, and go on",
                                  Use.OUTPUT | Use.WHOLE_RUN, commands=_ONE_SAMPLE | Use.LEARN, batch_file="orphans")
    follow: bool = _following("", "read files that are still being written", Use.NEEDS_FILES | Use.EVERYDAY, False)
    until: Path | None = _following("FILE", "stop following when this file appears; it may have a *, in quotes")
    idle_timeout: float | None = _following("SECONDS", "stop following when nothing has come for so long", real=_COUNT)

    memory: int | str = _resource("-m SIZE", "memory for all processes together ({})", Use.EVERYDAY,
                                  format_size(256 * MIB))  # not a literal, which a caller's "256M" could be
    workers: int | None = _resource("-j N", "worker processes (one per usable CPU)", Use.EVERYDAY, whole=_POSITIVE)
    tmp_dir: Path | None = _resource("DIR", "where temporary files go (TMPDIR)")

    html: Path | None = _report("FILE", "a report to open in a browser", Use.OUTPUT | Use.EVERYDAY)
    json: Path | None = _report("FILE", "a report for programs", Use.OUTPUT | Use.EVERYDAY)
    histogram: Path | None = _report("FILE", "fragment lengths, as TSV", Use.OUTPUT)
    multiqc: Path | None = _report("DIR", "files for MultiQC", Use.OUTPUT, commands=_WRITING)
    sample: str | None = _report("NAME", "what reports call the sample (from the first file's name)")
    details: File | None = _report("FILE", "a TSV row for each pair", Use.OUTPUT)
    alignments: File | None = _report("FILE", "each pair's mates, drawn over each other", Use.OUTPUT)
    # fmt: on

    def __post_init__(self) -> None:
        for name, declared in DECLARATIONS.items():
            value = getattr(self, name)
            if value is not getattr(Options, name, None):
                object.__setattr__(self, name, _checked(name, declared, value))
        if not isinstance(self.parameters, Mapping):
            raise UsageError(f"parameters must be a dict of names and values, not {type(self.parameters).__name__}")
        plain = {name: value.item() if hasattr(value, "item") else value for name, value in self.parameters.items()}
        object.__setattr__(self, "parameters", plain)
        methods.resolve(self.method, self.parameters)
        if parse_size(self.memory) < MIB and str(self.memory).isdecimal():
            raise _refusal("{memory:{size}} is a number of bytes: add a unit, as in {size}M", size=self.memory)
        if not isinstance(self.memory, str):
            object.__setattr__(self, "memory", parse_size(self.memory))
        for name, adapter in (("adapter1", self.adapter1), ("adapter2", self.adapter2)):
            is_sequence = isinstance(adapter, str) and adapter and not adapter.upper().strip("ACGTUN")
            if adapter is not None and not is_sequence:
                raise _wrong_value(name, "a sequence of A, C, G, T and N", adapter)
        if self.sample is not None and not (isinstance(self.sample, str) and self.sample.strip()):
            raise _wrong_value("sample", "a name", self.sample)
        if self.expect_length is not None:
            shortest, longest = parse_lengths(self.expect_length)
            object.__setattr__(self, "expect_length", shortest if shortest == longest else f"{shortest}-{longest}")
        if self.clip is not None:
            first, second = parse_clip(self.clip)
            object.__setattr__(self, "clip", first if first == second else f"{first},{second}")
        for name in (
            "primer1",
            "primer2",
            "primers",
        ):  # their bases are checked when they are read, since they may be in files
            if not isinstance(getattr(self, name), str | os.PathLike | None):
                raise _wrong_value(name, "a sequence, or the path of a FASTA file", getattr(self, name))
        if conflict := self._conflict():
            raise _refusal(conflict, name=self.method, rule=self.consensus)

    def __getstate__(self) -> dict[str, Any]:
        """Leave a default budget out of a pickle, so that the copy has the default too, and not the same amount."""
        return {name: value for name, value in vars(self).items() if name != "memory" or not has_default_memory(self)}

    def _conflict(self) -> str | None:
        """The template of the error for options that cannot go together, if there are any."""
        if self.primers is not None and (self.primer1 is not None or self.primer2 is not None):
            return "{primers} has all the primers: add those of {primer1} and {primer2} to it as a row"
        if self.primer_mix and (self.primer1 is None or self.primer2 is None):
            return "{primer_mix} pairs the files of {primer1} and {primer2}: give both"
        if self.keep_untrimmed and not has_primers(self):
            return "{keep_untrimmed} keeps pairs that lack a primer: add {primer1} and {primer2}"
        if self.unmerged2 is not None and self.unmerged is None:
            return "{unmerged2} takes only the second mates: add {unmerged} for the first"
        if self.keep_starts and self.trim_ends is None:
            return "{keep_starts} keeps {trim_ends} off the reads' 5' ends: add {trim_ends}, or drop it"
        if self.orphans is not None and not self.name_check:
            return "{orphans} finds mates by their names, which {name_check} ignores: drop one of the two"
        if self.min_length and self.max_length and self.min_length > self.max_length:
            return "{min_length} is above {max_length}, so every pair would be discarded"
        if not self.follow and (self.until is not None or self.idle_timeout is not None):
            return "{until} and {idle_timeout} say when {follow} ends: add {follow}"
        if self.follow and uses_kmers(self):
            return "k-mer modes read the whole run twice, so they cannot {follow} it: drop one of the two"
        if self.quality_table and self.consensus not in (None, "ngmerge"):
            return "{quality_table} belongs to {consensus:ngmerge}, not {rule}: drop one of the two"
        method = methods.METHODS[self.method]
        if cuts_reads(self) and method.trims_starts(parameters_of(self)):
            return (
                "these parameters of {method:{name}} cut the reads' starts themselves, so they cannot go with "
                "primers or the other trimming options: use {clip} and {trim_ends} in their place"
            )
        if not method.has_confidence and self.confidence != Options.confidence:
            return "{confidence} belongs to {method:bayes}: tune {name} with {parameters}"
        if not method.has_confidence and self.expect_length is not None:
            return "{expect_length} belongs to {method:bayes}: {name} gives no length a prior"
        return None


DECLARATIONS: Mapping[str, Declaration] = {each.name: each.metadata["declaration"] for each in fields(Options)}


@functools.cache
def options_with(uses: int) -> tuple[str, ...]:
    """The names of the options that have any of these commands or traits."""
    return tuple(name for name, declared in DECLARATIONS.items() if declared.uses & uses)


def values_with(options: Options, uses: int) -> dict[str, Any]:
    """The options of these commands or traits that are not at their defaults."""
    values = {name: getattr(options, name) for name in options_with(uses)}
    return {name: value for name, value in values.items() if value != getattr(Options, name, {})}


def flag_names(command: Use, **spellings: str) -> FlagNames:
    """How a command's messages name options. `spellings` are for those that it has under other flags."""
    return FlagNames(spellings, {"output", *options_with(command)})


def parameters_of(options: Options) -> dict[str, Any]:
    return methods.resolve(options.method, options.parameters, options.min_overlap)


def counts_sequences(options: Options) -> bool:
    return options.counts is not None or options.uniques is not None


def has_primers(options: Options) -> bool:
    return any(given is not None for given in (options.primer1, options.primer2, options.primers))


def uses_kmers(options: Options) -> bool:
    return any(values_with(options, Use.KMERS).values())


def cuts_reads(options: Options) -> bool:
    """Whether more is to be cut than the overhangs, or less."""
    return bool(values_with(options, Use.CUTS))


def files_named_by(options: Options) -> list[Path]:
    """What the options may have read besides the reads. A primer or the word "auto" is no file that exists."""
    return list(filter(None, values_with(options, Use.INPUT).values()))


def has_default_memory(options: Options) -> bool:
    """Whether `memory` was left out, and not given as the same amount."""
    return options.memory is Options.memory


def learns_profile(options: Options) -> bool:
    return options.profile == "auto"


def counts_bases(options: Options) -> bool:
    return methods.METHODS[options.method].counts_bases(parameters_of(options))


def needing_whole_sample(options: Options) -> Message | None:
    """Names an option under which the pieces of a sample would not give the reads that the whole does."""
    templates = [f"{{{name}}}" for name in values_with(options, Use.WHOLE_RUN)]
    templates += ["{profile:auto}"] * learns_profile(options) + ["{method:{name}}"] * counts_bases(options)
    return Message("whole_sample", templates[0], name=options.method) if templates else None


def parse_lengths(lengths: int | str | tuple[int, int]) -> tuple[int, int]:
    """The shortest and the longest of N, or of N-M."""
    text = "-".join(map(str, lengths)) if isinstance(lengths, tuple | list) else str(lengths)
    ends = [end.strip() for end in text.split("-", 1)]
    if not all(end.isdecimal() and len(end) < 10 for end in ends) or not 1 <= int(ends[0]) <= int(ends[-1]):
        raise _wrong_value("expect_length", "a fragment length or a range, as in 253 or 250-256", lengths)
    return int(ends[0]), int(ends[-1])


def parse_clip(clip: int | str | tuple[int, int]) -> tuple[int, int]:
    """The bases to cut from R1 and from R2. One number holds for both."""
    counts = [str(count).strip() for count in (clip if isinstance(clip, tuple | list) else str(clip).split(","))]
    are_counts = all(count.isdecimal() and len(count) < 10 and int(count) <= MAX_CLIP for count in counts)
    if not are_counts or len(counts) not in (1, 2):
        raise _wrong_value("clip", f"up to {MAX_CLIP} bases for both mates or each, as in 8 or 8,0", clip)
    return int(counts[0]), int(counts[-1])


def _checked(name: str, declared: Declaration, value: Any) -> Any:
    """The value, if it is among the declared choices or in the declared range."""
    if declared.choices and value not in declared.choices:
        raise _wrong_value(name, f"one of {', '.join(map(str, declared.choices))}", value)
    if not (limits := declared.whole or declared.real):
        return value
    (lowest, highest), is_whole = limits, bool(declared.whole)
    is_number = hasattr(value, "__index__" if is_whole else "__float__") and not isinstance(value, bool)
    if not (is_number and lowest <= value <= highest):
        span = f"from {lowest} to {highest}" if highest < math.inf else f"of at least {lowest}"
        raise _wrong_value(name, f"{'a whole number' if is_whole else 'a number'} {span}", value)
    return int(value) if is_whole else float(value)  # numpy's numbers are not JSON


def _wrong_value(name: str, expected: str, value: Any) -> UsageError:
    template = f"{{{name}}} must be {{expected}}, not {{value}}"
    return _refusal(template, expected=expected, value=printable(repr(value), 60))


def _refusal(template: str, **values: Any) -> UsageError:
    return UsageError(Message("bad_option", template, **values))
