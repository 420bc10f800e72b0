"""The options that the commands share. --help shows the everyday ones, and --help-all every one."""

import argparse
import dataclasses
import os
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

from streammerge.errors import UsageError, printable
from streammerge.methods import METHODS
from streammerge.options import CONSENSUS_RULES, EXTEND_MODES, Options
from streammerge.version import __version__


class Flag(NamedTuple):
    names: str
    value: str | None  # what it takes; None for a switch
    help: str
    type: Any = str
    everyday: bool = False


OUTPUT = (
    Flag("-u --unmerged", "FILE", "pairs that did not merge, interleaved unless -U is given", everyday=True),
    Flag("-U --unmerged2", "FILE", "their second mates", everyday=True),
    Flag("--discarded", "FILE", "pairs that a filter removed, interleaved"),
    Flag("-z --gzip", None, "gzip reads whose file name does not say how to compress them"),
    Flag("--compression-level", "N", "1 (fastest, the default) to 9", int),
)
ORPHANS = Flag("--orphans", "FILE", "set aside reads whose mates are missing, and go on")
ADAPTERS = (
    Flag("--adapter1", "SEQ", "the adapter that R1 reads into (TruSeq, Nextera, small RNA and MGI are known)"),
    Flag("--adapter2", "SEQ", "the adapter that R2 reads into"),
)
LEARN_PAIRS = Flag("--learn-pairs", "N", "how many leading pairs to learn from (100000)", int)
MERGING = (
    Flag("--confidence", "P", "least probability that a merge is right (0.98)", float, everyday=True),
    Flag("--min-overlap", "N", "shortest overlap to merge", int, everyday=True),
    Flag("--expect-length", "N[-M]", "your amplicon's length, which lets a shorter overlap merge at it"),
    Flag("--method", "NAME", f"{', '.join(METHODS)} (bayes)", everyday=True),
    Flag("-p --parameter", "NAME=VALUE", "a setting of the method; may be repeated"),
    Flag("--consensus", "RULE", f"{', '.join(CONSENSUS_RULES)} (the method's own)"),
    Flag("--quality-table", "FILE", "overlap qualities, in NGmerge's profile format"),
    Flag("--n-at-conflicts", None, "write N where the mates disagree"),
    Flag("--max-quality", "Q", "highest quality in a merged read (41, or the input's if higher)", int),
    *ADAPTERS,
    Flag("--profile", "FILE|auto", "use what 'learn' found, or learn from the first pairs", everyday=True),
    LEARN_PAIRS,
    Flag("--trim-quality", "Q", "trim the 3' ends of a pair that failed to Q, and try it again", int),
)
TRIMMING = (
    Flag("--primer1", "SEQ|FASTA", "cut this forward primer, and put merged reads on its strand", everyday=True),
    Flag("--primer2", "SEQ|FASTA", "the reverse primer; both are 5' to 3', as ordered", everyday=True),
    Flag("--keep-untrimmed", None, "keep pairs that lack a primer"),
    Flag("--trim-unmerged", None, "cut adapters, primers and poly-G tails from pairs that did not merge"),
    Flag("--trim-ends", "Q", "cut Ns and bases below Q from the ends of what is written", int),
    Flag("--keep-starts", None, "let --trim-ends cut only 3' ends, and so nothing from a merged read"),
    Flag("--clip", "N[,M]", "cut N bases from the start of R1, and M (or N) from R2"),
    Flag("--keep-overhangs", None, "keep bases past the other mate's start, for reads that were clipped upstream"),
)
JOINING = (Flag("--join-unmerged", "N", "join pairs that do not overlap across N Ns", int),)
KMERS = (
    Flag("--extend", "N", "bridge gaps by growing each mate up to N bases along the run's k-mers", int, everyday=True),
    Flag("--extend-mode", "MODE", f"{', '.join(EXTEND_MODES)} (confirm); strict never bridges"),
    Flag("--kmer-size", "K", "11 to 127", int),
    Flag("--kmer-correct", None, "correct a pair that failed from the k-mer counts, and try it again"),
    Flag("--kmer-filter", "N", "refuse a merge that creates a k-mer seen fewer than N times", int),
    Flag("--kmer-probability", "P", "count only k-mers whose qualities make them this likely to be right (0.5)", float),
)
FILTERS = (
    Flag("--min-length", "N", "discard shorter fragments", int, everyday=True),
    Flag("--max-length", "N", "discard longer fragments", int, everyday=True),
    Flag("--max-n", "N", "discard merged reads with more unknown bases", int),
    Flag("--max-expected-errors", "E", "discard merged reads whose qualities predict more errors", float),
)
INPUT = (
    Flag("--head", "N", "read only the first N pairs", int, everyday=True),
    Flag("--phred", "33|64", "the qualities' encoding (33)", int),
    Flag("--fasta-quality", "Q", "the quality assumed for FASTA (30)", int),
    Flag("--no-name-check", None, "do not check that mates' names match"),
)
FOLLOWING = (
    Flag("--follow", None, "read files that are still being written", everyday=True),
    Flag("--until", "FILE", "stop following when this file appears"),
    Flag("--idle-timeout", "SECONDS", "stop following when nothing has come for so long", float),
)
RESOURCES = (
    Flag("-m --memory", "SIZE", "memory for all processes together (256M)", everyday=True),
    Flag("-j --workers", "N", "worker processes (one per usable CPU)", int, everyday=True),
    Flag("--tmp-dir", "DIR", "where temporary files go (TMPDIR)"),
)
REPORTS = (
    Flag("--html", "FILE", "a report to open in a browser", everyday=True),
    Flag("--json", "FILE", "a report for programs", everyday=True),
    Flag("--histogram", "FILE", "fragment lengths, as TSV"),
    Flag("--multiqc", "DIR", "files for MultiQC"),
    Flag("--sample", "NAME", "what reports call the sample (from the first file's name)"),
    Flag("--details", "FILE", "a TSV row for each pair"),
    Flag("--alignments", "FILE", "each pair's mates, drawn over each other"),
)
QUIET = Flag("-q --quiet", None, "no progress line or summary", everyday=True)


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str, usage: str, description: str, arguments: Sequence[str], epilog: str = "") -> None:
        self._shows_all = "--help-all" in arguments
        self._takes_reads = "INPUT2" in usage
        self._flags = ["--help", "--help-all", "--version"]
        super().__init__(
            prog=f"streammerge {command}".strip(),
            usage=argparse.SUPPRESS,
            description=f"{description}\n\nusage: {f'streammerge {command}'.strip()} {usage}",
            epilog=epilog + ("" if self._shows_all else "\nEvery option: --help-all"),
            formatter_class=_Formatter,
            add_help=False,
            allow_abbrev=False,  # an abbreviation that works today would break when an option is added
        )
        self.add_argument("-h", "--help", "--help-all", action="help", help=argparse.SUPPRESS)
        self.add_argument("--version", action="version", version=f"streammerge {__version__}", help=argparse.SUPPRESS)

    def add_flags(self, title: str, *flags: Flag) -> None:
        group = self.add_argument_group(title) if self._shows_all else self
        for flag in flags:
            shown = flag.help if flag.everyday or self._shows_all else argparse.SUPPRESS
            kind: dict[str, Any] = (
                {"metavar": flag.value, "type": flag.type} if flag.value else {"action": "store_true"}
            )
            if flag.value == "NAME=VALUE":
                kind["action"] = "append"
            self._flags += flag.names.split()
            group.add_argument(*flag.names.split(), help=shown, default=None, **kind)

    def add_inputs(self) -> None:
        self.add_argument("inputs", nargs="*", help=argparse.SUPPRESS)

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        return self._refuse_unknown(args, *self.parse_known_args(args, namespace))

    def parse_intermixed_args(self, args: Any = None, namespace: Any = None) -> Any:
        return self._refuse_unknown(args, *self.parse_known_intermixed_args(args, namespace))

    def _refuse_unknown(self, words: list[str], parsed: argparse.Namespace, left_over: list[str]) -> argparse.Namespace:
        # argparse would read -min-length as -m with the value "in-length".
        unknown = [word for word in words if word.startswith("-") and len(word) > 2 and f"-{word}" in self._flags]
        unknown += [word for word in left_over if word.startswith("-") and word != "-"]
        inputs = () if getattr(parsed, "follow", None) else getattr(parsed, "inputs", ())  # followed files come later
        assignments = [word for word in inputs if "=" in word and not os.path.lexists(word)]
        if unknown or assignments:
            from streammerge.cli.suggestions import describe_unknown_option, is_foreign_assignment

            for word in (*unknown, *filter(is_foreign_assignment, assignments)):
                problem = describe_unknown_option(word, self._flags, self._takes_reads)
                raise UsageError(f"{problem} See '{self.prog} --help-all'.")
        if left_over:
            self.error(f"unrecognized arguments: {' '.join(left_over)}")
        return parsed

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{printable(message)}. See '{self.prog} --help'.")


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=29, width=100)

    def _format_action_invocation(self, action: argparse.Action) -> str:
        return f"{', '.join(action.option_strings)} {action.metavar or ''}".rstrip()


def inputs_of(parsed: argparse.Namespace) -> tuple[str, ...]:
    if len(parsed.inputs) > 2:
        raise UsageError(f"give R1 and R2, not {len(parsed.inputs)} files. For many samples, use 'streammerge batch'.")
    if not parsed.inputs and os.isatty(0):
        raise UsageError("no reads given. Try 'streammerge R1.fq.gz R2.fq.gz -o merged.fq.gz', or --help.")
    return tuple(parsed.inputs) or ("-",)


def options_of(parsed: argparse.Namespace, **overrides: Any) -> Options:
    given = {name: value for name, value in vars(parsed).items() if value is not None}
    given["name_check"] = not given.get("no_name_check")
    given["parameters"] = dict(map(_split_parameter, given.get("parameter", ())))
    names = {field.name for field in dataclasses.fields(Options)}
    return Options(**{name: value for name, value in given.items() if name in names} | overrides)


def _split_parameter(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    return name, value if equals else "true"
