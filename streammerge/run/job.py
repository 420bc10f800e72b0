"""One sample's work: what to read, what to do, and where each product goes."""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from streammerge.chemistry.adapters import without_leading_ns
from streammerge.errors import printable
from streammerge.files import codecs, paths
from streammerge.files.file_names import is_fasta_name, parse_name
from streammerge.layout.codes import Format, Product, Task
from streammerge.layout.structures import Settings
from streammerge.methods import METHODS
from streammerge.options import File, Options, cuts_reads, files_named_by

if TYPE_CHECKING:
    from streammerge.chemistry.primers import Panel

_DETAILS_HEADING = b"name\toutcome\treason\tlength\toverlap\tmismatches\tconfidence\n"


class Destination(NamedTuple):
    """Products that are given the same object share its file."""

    file: File
    codec: codecs.Codec | None = None
    format: Format = Format.FASTQ
    heading: bytes = b""


@dataclass(frozen=True)
class Job:
    parts: Sequence[tuple[File, ...]]  # read in turn: each is one interleaved file, or two
    outputs: Mapping[Product, Destination]
    options: Options = field(default_factory=Options)
    task: Task = Task.MERGE
    sample: str | None = None  # for reports, which otherwise go by the first file's name
    survey: bool = False  # gather mismatch rates and adapters even if no report asks for them
    tabbed: bool = False  # the input is FLASH's tab-delimited format
    join_all: bool = False  # seek no overlap, so that `join_unmerged` takes every pair
    seeks_adapters: bool = False  # by their sequence, where no overlap is found
    learns_only: bool = False  # stop once the profile is learnt
    other_outputs: Sequence[File] = ()  # written by the caller, but checked for clashes here
    adjust: Callable[[Settings], None] | None = None  # lets a drop-in command change the kernels' settings last

    def __post_init__(self) -> None:
        _ = self.primers  # bad ones are refused before anything is written

    @functools.cached_property
    def primers(self) -> "Panel":
        return primers_of(self.options)

    @property
    def trims(self) -> bool:
        """Whether it needs the trimming kernels."""
        checks_joins = self.options.join_unmerged is not None and not self.join_all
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
        """For reports. Reads from a pipe go by the name of the file that they are written to."""
        options = self.options
        if options.sample and not self.sample:
            return printable(options.sample)
        if self.sample or not (options.json or options.html or options.multiqc):
            return self.sample or ""
        for file in (*self.inputs, *(destination.file for destination in self.destinations)):
            path = os.fspath(file) if isinstance(file, str | os.PathLike) else paths.STANDARD_STREAM
            if path != paths.STANDARD_STREAM and not path.startswith(("/dev/std", "/dev/fd/", "/dev/null", "/proc/")):
                return printable(parse_name(path).sample)
        return "reads"

    @property
    def destinations(self) -> list[Destination]:
        """One for each channel. The orphans' comes last."""
        products = {id(destination): destination for destination in self.outputs.values()}
        return [*products.values(), *([self.orphans] if self.orphans else [])]

    @property
    def orphans(self) -> Destination | None:
        """They are no `Product`, because the reader sets them aside before any kernel sees a pair."""
        return None if self.options.orphans is None else destination_for(self.options.orphans, self.options.gzip)

    def channel_of(self, product: Product) -> int:
        return [id(destination) for destination in self.destinations].index(id(self.outputs[product]))


def primers_of(options: Options) -> "Panel":
    if options.primer1 is None or options.primer2 is None:
        return ()
    from streammerge.chemistry.primers import read_panel

    return read_panel(options.primer1, options.primer2)


def destination_for(file: File, gzip: bool = False, heading: bytes = b"") -> Destination:
    """The file's suffixes choose its compression and format."""
    name = os.fspath(file).lower() if isinstance(file, str | os.PathLike) else ""
    codec = codecs.by_suffix(name)
    is_fasta = is_fasta_name(name)
    return Destination(
        file, codec or (codecs.GZIP if gzip else None), Format.FASTA if is_fasta else Format.FASTQ, heading
    )


def standard_job(
    parts: Sequence[tuple[File, ...]],
    output: File | None,
    options: Options,
    task: Task = Task.MERGE,
    output2: File | None = None,
    **more: Any,
) -> Job:
    """The job that the options describe. Under TRIM and CORRECT the outputs take the unmerged pairs too."""
    if task != Task.MERGE:
        options = replace(options, parameters={**METHODS[options.method].short_fragments, **options.parameters})
    outputs: dict[Product, Destination] = {}

    def send(first: Product, second: Product | None, file: File | None, second_file: File | None = None) -> None:
        if file is not None:
            outputs[first] = destination_for(file, options.gzip)
            if second is not None:
                outputs[second] = outputs[first] if second_file is None else destination_for(second_file, options.gzip)

    send(Product.MERGED, None if task == Task.MERGE else Product.MERGED_MATE, output, output2)
    if task != Task.MERGE and output is not None:
        outputs[Product.UNMERGED], outputs[Product.UNMERGED_MATE] = (
            outputs[Product.MERGED],
            outputs[Product.MERGED_MATE],
        )
    send(Product.UNMERGED, Product.UNMERGED_MATE, options.unmerged, options.unmerged2)
    send(Product.DISCARDED, None, options.discarded)
    if options.details is not None:
        outputs[Product.DETAILS] = destination_for(options.details, heading=_DETAILS_HEADING)
    if options.alignments is not None:
        outputs[Product.ALIGNMENTS] = destination_for(options.alignments)
    return Job(parts, outputs, options, task, seeks_adapters=task == Task.TRIM, **more)


def check_files(job: Job, report_files: Sequence[File]) -> None:
    options = job.options
    also_read = [file for file in files_named_by(options) if paths.status_of(file)]
    outputs = [destination.file for destination in job.destinations]
    paths.refuse_clashes(job.parts, also_read, [*outputs, *report_files, *job.other_outputs])
