"""One sample's work: what to read, what to do, and where each product goes."""

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from streammerge.chemistry.adapters import without_leading_ns
from streammerge.errors import UsageError, printable
from streammerge.files import codecs, paths
from streammerge.files.file_names import as_path, parse_name
from streammerge.files.formats import FASTQ, Format, format_of
from streammerge.files.sniffing import sizes_of
from streammerge.layout.codes import (
    OVERLAPPED_MATES,
    PHRED_33,
    UNMERGED_MATES,
    Consensus,
    HeaderRule,
    LogStyle,
    Product,
    Task,
)
from streammerge.layout.trimming_structures import NO_LOCUS
from streammerge.messages import MAIN_NAMES, FlagNames, Message
from streammerge.methods import METHODS
from streammerge.options import File, Options, counts_sequences, cuts_reads, files_named_by, has_primers

if TYPE_CHECKING:
    from streammerge.chemistry.panels import Panel

LOCUS = "{locus}"
_ONLY_WITH_PRIMERS = {*OVERLAPPED_MATES, *UNMERGED_MATES}  # since the other pairs are discarded
# The option that names a product's file, whether the product is reads, and the file's heading.
_PRODUCTS_BY_OPTION = {
    Product.DISCARDED: ("discarded", True, b""),
    Product.DETAILS: ("details", False, b"name\toutcome\treason\tlength\toverlap\tmismatches\tconfidence\n"),
    Product.ALIGNMENTS: ("alignments", False, b""),
    Product.ORPHANS: ("orphans", True, b""),
}


class Output(NamedTuple):
    """A file and the products that it takes, in the pairs' order.

    An output of several files is split. The first takes the pairs with no locus, and each other those of one
    locus. It still costs only one area of a slot, and one thread.
    """

    files: tuple[File, ...]
    products: tuple[Product, ...]
    codec: codecs.Codec | None = None
    format: Format = FASTQ
    heading: bytes = b""


class OutputStyle(NamedTuple):
    """How reads are written. The drop-in commands follow their originals."""

    phred: int = PHRED_33
    header_rule: HeaderRule = HeaderRule.WHOLE
    delimiter: int = 0
    log_style: LogStyle = LogStyle.NATIVE
    mates_as_loaded: bool = False  # in upper case, and as the method left them
    r2_reverse_complemented: bool = False  # if it is not merged
    outies: bool = False  # a fragment that is shorter than its reads keeps both overhangs
    cuts_overhangs: bool | None = None  # from mates that overlap; None to leave that to the task
    overlap_only: bool = False
    consensus: Consensus | None = None  # in place of the options' rule
    agreement_cap: int | None = None


class DropIn(NamedTuple):
    """What a drop-in command adds to the options. Like its original, it merges masked reads and seeks no indels."""

    parameters: Mapping[str, Any] = {}  # the method's `drop_in_parameters`
    adapters: Sequence[str] = ()
    codes_as_n: bool = False  # ambiguity codes are read as N


@dataclass(frozen=True, eq=False, repr=False)
class Job:
    parts: Sequence[tuple[File, ...]]  # read in turn: each is one interleaved file, or two
    outputs: Sequence[Output]
    options: Options = field(default_factory=Options)
    task: Task = Task.MERGE
    sample: str | None = None  # for reports, which otherwise go by the first file's name
    survey: bool = False  # gather mismatch rates and adapters even if no report asks for them
    describes: bool = False  # give each result its mismatches and exact confidence, even if no output shows them
    tabbed: bool = False  # the input is FLASH's tab-delimited format
    seeks_overlap: bool = True  # if not, `join_unmerged` takes every pair
    seeks_adapters: bool = False  # by their sequence, where no overlap is found
    learns_only: bool = False  # stop once the profile is learnt
    other_outputs: Sequence[File] = ()  # written by the caller, but checked for clashes here
    names: FlagNames = MAIN_NAMES
    style: OutputStyle = field(default_factory=OutputStyle)
    drop_in: DropIn | None = None

    def __post_init__(self) -> None:
        keys = (
            len(self.primers.loci) + 1 if self.primers else 1
        )  # bad primers are refused here, before anything is written
        products = [product for output in self.outputs for product in output.products]
        assert len(set(products)) == len(products) and all(len(output.files) in (1, keys) for output in self.outputs)

    @functools.cached_property
    def primers(self) -> "Panel | None":
        return primers_of(self.options)

    @functools.cached_property
    def input_sizes(self) -> list[list[tuple[int | None, int]]]:
        """Each input's rough size as text, and its decompressor's memory, part by part."""
        return [list(map(sizes_of, part)) for part in self.parts]

    @property
    def loci(self) -> Sequence[str]:
        """Those of a panel. One pair of primers is none, unless a sheet names it."""
        return self.primers.loci if self.primers and (len(self.primers.loci) > 1 or self.options.primers) else ()

    @property
    def trims(self) -> bool:
        """Whether it needs the trimming kernels."""
        checks_joins = self.options.join_unmerged is not None and self.seeks_overlap
        cuts_leading_ns = any(self.leading_ns) and self.task != Task.CORRECT
        return self.seeks_adapters or checks_joins or cuts_leading_ns or cuts_reads(self.options)

    @property
    def leading_ns(self) -> list[int]:
        """The variable bases that each mate's adapter starts with."""
        return [without_leading_ns(adapter)[0] for adapter in (self.options.adapter1, self.options.adapter2)]

    @property
    def inputs(self) -> list[File]:
        return [file for part in self.parts for file in part]

    @property
    def sample_name(self) -> str:
        """The name that reports give. Reads from a pipe go by the name of the file that they are written to."""
        options = self.options
        if options.sample and not self.sample:
            return printable(options.sample)
        if self.sample or not (options.json or options.html or options.multiqc or options.counts):
            return self.sample or ""
        for file in (*self.inputs, *self.output_files):
            path = os.fspath(file) if isinstance(file, str | os.PathLike) else paths.STANDARD_STREAM
            if path != paths.STANDARD_STREAM and not path.startswith(("/dev/std", "/dev/fd/", "/dev/null", "/proc/")):
                return printable(parse_name(path).sample)
        return "reads"

    @property
    def output_files(self) -> list[File]:
        return [file for output in self.outputs for file in output.files]

    @functools.cached_property
    def channel_of(self) -> dict[Product, int]:
        """The number of the output that takes each product, for those that are written."""
        return {product: number for number, output in enumerate(self.outputs) for product in output.products}


def primers_of(options: Options) -> "Panel | None":
    if not has_primers(options):
        return None
    from streammerge.chemistry.panels import panel_of

    panel = panel_of(options)
    if panel.lengths and not METHODS[options.method].has_confidence:
        refusal = "the lengths in {primers} belong to {method:bayes}: delete that column, or use that method"
        raise UsageError(Message("bad_option", refusal))
    return panel


def _split_by_locus(output: Output, options: Options) -> Output:
    """An output whose name has {locus} becomes a file for each. Any other stays as it is."""
    name = os.fspath(file) if isinstance(file := output.files[0], str | os.PathLike) else ""
    if LOCUS not in name:
        return output
    if not (panel := primers_of(options)) or Product.ORPHANS in output.products:
        raise UsageError(f"{printable(name)} cannot be split by locus: that takes pairs of reads, and their primers")
    takes_unknown = options.keep_untrimmed or not _ONLY_WITH_PRIMERS.issuperset(output.products)
    unknown = name.replace(LOCUS, NO_LOCUS) if takes_unknown else os.devnull
    return output._replace(files=(unknown, *(name.replace(LOCUS, as_path(locus)) for locus in panel.loci)))


def output_for(file: File, *products: Product, gzip: bool = False, heading: bytes = b"") -> Output:
    """An output whose compression and format follow the file's suffixes."""
    name = os.fspath(file) if isinstance(file, str | os.PathLike) else ""
    codec = codecs.by_suffix(name) or (codecs.GZIP if gzip else None)
    return Output((file,), products, codec, format_of(name) or FASTQ, heading)


def outputs_of_mates(places: Sequence[Output], *pairs: tuple[Product, Product]) -> list[Output]:
    """Send these products' first mates to the first place, and their second mates to the last."""
    products = [sum(pairs, ())] if len(places) == 1 else zip(*pairs, strict=True)
    return [place._replace(products=its_own) for place, its_own in zip(places, products, strict=False)]


def standard_job(
    parts: Sequence[tuple[File, ...]],
    output: File | None,
    options: Options,
    task: Task = Task.MERGE,
    output2: File | None = None,
    loci: File | None = None,
    **more: Any,
) -> Job:
    """The job that the options describe. Under TRIM and CORRECT the outputs take the unmerged pairs too.

    `loci` gets a line for each merged read.
    """
    if task != Task.MERGE:
        options = replace(options, parameters={**METHODS[options.method].short_fragments, **options.parameters})

    def places(*files: File | None) -> list[Output]:
        if len({LOCUS in paths.name_of(file) for file in files if file is not None}) > 1:
            raise UsageError(f"the two files of mates must be split alike: put {LOCUS} in both names, or in neither")
        return [output_for(file, gzip=options.gzip) for file in files if file is not None]

    if task == Task.MERGE:
        outputs = [place._replace(products=(Product.MERGED,)) for place in places(output)]
        outputs += outputs_of_mates(places(options.unmerged, options.unmerged2), UNMERGED_MATES)
    else:
        outputs = outputs_of_mates(places(output, output2), OVERLAPPED_MATES, UNMERGED_MATES)
    for product, (option, is_reads, heading) in _PRODUCTS_BY_OPTION.items():
        if (file := getattr(options, option)) is not None:
            if heading and has_primers(options):
                heading = heading.replace(b"\n", b"\tlocus\n")
            outputs.append(output_for(file, product, gzip=is_reads and options.gzip, heading=heading))
    if counts_sequences(options):  # the parent counts what comes in this channel
        outputs.append(Output((os.devnull,), (Product.SEQUENCES,)))
    outputs += [output_for(loci, Product.LOCI)] if loci else []
    return Job(
        parts,
        [_split_by_locus(output, options) for output in outputs],
        options,
        task,
        seeks_adapters=task == Task.TRIM,
        **more,
    )


def refuse_splitting(files: Iterable[Any]) -> None:
    """For files that are about all the loci together."""
    for name in map(paths.name_of, files):
        if LOCUS in name:
            raise UsageError(f"{name} cannot be split by locus, as only a run's files of pairs can: leave out {LOCUS}")


def check_files(job: Job, report_files: Sequence[File]) -> None:
    also_read = [file for file in files_named_by(job.options) if paths.status_of(file)]
    counted = [file for file in (job.options.counts, job.options.uniques) if file is not None]
    refuse_splitting([*report_files, *counted])
    paths.refuse_clashes(job.parts, also_read, [*job.output_files, *report_files, *job.other_outputs, *counted])
