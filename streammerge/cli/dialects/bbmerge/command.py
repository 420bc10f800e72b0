"""streammerge bbmerge"""

import os
import textwrap
from typing import Any

from streammerge import console, methods
from streammerge.cli.dialects import common
from streammerge.cli.dialects.bbmerge import reports as bbmerge_reports
from streammerge.cli.dialects.bbmerge import tuning as bbmerge_tuning
from streammerge.cli.dialects.bbmerge.flags import Flags
from streammerge.cli.dialects.bbmerge.names import PARAMETERS
from streammerge.errors import InputError, UsageError, printable
from streammerge.layout.codes import (
    LISTED_ADAPTERS,
    MAX_ADDED_BASES,
    MAX_QUALITY,
    OVERLAPPED_MATES,
    PHRED_33,
    UNMERGED_MATES,
    Consensus,
    LogStyle,
    Product,
    Task,
)
from streammerge.options import Options, uses_kmers
from streammerge.run.job import DropIn, Job, Output, OutputStyle, output_for, outputs_of_mates
from streammerge.sizes import parse_size
from streammerge.version import __version__

_HELP = f"""\
Takes BBMerge's flags and writes its files.

usage: streammerge bbmerge in=R1 in2=R2 out=MERGED outu=U1 outu2=U2 [key=value ...]

files      in in2 out out2 outu outu2 ihist outinsert outadapter nzo showhiststats trimpolya overwrite config
reads      reads qin qout qfake iupacton changequality mincalledquality maxcalledquality ziplevel
trimming   qtrim qtrim2 trimq ftl ftr ftr2 ftm
filters    minlength maq mee
output     merge mix ecco tbo tno maxq
presets    {" ".join(methods.BBMERGE_PRESETS)} forcemerge
merging    {textwrap.fill(" ".join(["adapter", *PARAMETERS]), 88).replace(chr(10), chr(10) + " " * 11)}
k-mers     k extend extend2 iterations rem rsem ecct kfilter minprob
resources  t -Xmx --memory tmpdir

Flags that only tune Java, compressors or the k-mer table are taken, and have no effect.
"""
# As in BBTools, the version is on the second line.
_VERSION = f"streammerge {__version__}, standing in for BBMerge\nBBMap version 39.01"
NAMES = common.names_with(workers="t={}", phred="qin={}", tmp_dir="tmpdir={}", name_check="interleaved=t")
_INSERT_HEADING = b"#id\tnumericID\tinsert\tstatus\tmismatches\n"
_REM_EXTENSION, _KMER_SIZE = 50, 31


def main(arguments: list[str]) -> int:
    if {"--version", "-version", "version"} & set(arguments):
        common.print_version(_VERSION, original_uses_stderr=True)
        return 0
    if not arguments or {"-h", "--help", "-help", "help", "--help-all"} & set(arguments):
        common.print_out(_HELP)
        return 0
    from streammerge.files.sinks import write_whole
    from streammerge.run.foreground import execute

    flags = Flags(arguments)
    inputs, (adapters, common_adapters) = _inputs(flags), _adapters(flags.text("adapter"))
    options = _options(flags, bbmerge_tuning.parameters(flags) | {"common_adapters": common_adapters}, inputs)
    added = bbmerge_tuning.drop_in_parameters(flags, uses_kmers(options))
    ecco, tbo, merge = flags.switch("ecco"), flags.switch("tbo"), flags.switch("merge", True)
    task = Task.CORRECT if ecco else Task.MERGE if merge and not tbo else Task.TRIM
    outputs, left_empty = _outputs(flags, flags.switch("mix", ecco))
    histogram, adapter_file = _file(flags.text("ihist")), _file(flags.text("outadapter"))
    with_statistics, trim_poly_a = flags.switch("showhiststats", True), flags.switch("trimpolya", True)
    drop_in, without_zeros = DropIn(added, adapters, flags.switch("iupacton")), flags.switch("nzo", True)
    style = OutputStyle(
        _phred(flags, "qout") or options.phred or PHRED_33,
        log_style=LogStyle.BBMERGE,
        mates_as_loaded=True,
        cuts_overhangs=ecco or tbo,
        overlap_only=flags.switch("tno"),
        consensus=Consensus.BBMERGE_CAPPED if added["highest_quality"] > methods.BBMERGE_QUALITIES[1] else None,
        agreement_cap=flags.number("maxq", 2, MAX_QUALITY),
    )
    others = [*filter(None, (histogram, adapter_file)), *(place.files[0] for place in left_empty)]
    job = Job(
        [inputs],
        outputs,
        options,
        task,
        survey=bool(adapter_file),
        other_outputs=others,
        names=NAMES,
        style=style,
        drop_in=drop_in,
    )
    if not flags.switch("overwrite", True):
        _refuse_existing([*job.output_files, *others])
    flags.refuse_the_rest(uses_kmers(options))
    statistics, run = execute(job, False)
    for place in left_empty:
        write_whole(place.files[0], place.codec.ending() if place.codec else b"")
    if histogram:
        write_whole(histogram, bbmerge_reports.insert_histogram(statistics, with_statistics, without_zeros))
    if adapter_file:
        write_whole(adapter_file, bbmerge_reports.adapters(run.passes.totals.survey, trim_poly_a))
    console.write(bbmerge_reports.summary(statistics, bool(options.parameters.get("max_insert"))))
    return 0


def _options(flags: Flags, parameters: dict[str, Any], inputs: tuple[str, ...]) -> Options:
    memory, heap, folder = flags.text("memory"), flags.text("xmx"), flags.text("tmpdir")
    # BBMerge pairs the reads of a lone file even so. Their names show whether that is right.
    is_said_unpaired = (flags.text("interleaved") or "").lower() in ("f", "false") and len(inputs) == 1
    return common.options_for(
        "bbmerge",
        parameters,
        # Java's heap is only part of what BBMerge takes, so a small one is no reason to refuse the run.
        memory or (heap and max(heap, Options.memory, key=parse_size)),
        phred=_phred(flags, "qin"),
        head=flags.number("reads", unset=("-1",)),
        workers=flags.number("t", 1, unset=("auto", "-1", "0")),
        compression_level=min(flags.number("ziplevel", 0, 11) or 1, 9),
        fasta_quality=flags.number("qfake", 2, MAX_QUALITY) or Options.fasta_quality,
        name_check=is_said_unpaired,
        tmp_dir=folder if folder and os.path.isdir(folder) else None,  # BBMerge does not mind a missing one
        **_kmer_options(flags),
    )


def _phred(flags: Flags, key: str) -> int | None:
    value = flags.text(key)
    return None if value in (None, "auto") else common.phred_offset(f"{key}=", value)


def _kmer_options(flags: Flags) -> dict[str, Any]:
    first, later = (flags.number(key, 0, MAX_ADDED_BASES) for key in ("extend", "extend2"))
    confirm, strict = flags.switch("rem"), flags.switch("rsem")
    if first and (later or confirm or strict):
        raise UsageError("extend= together with extend2=, rem or rsem is not supported: keep one way to extend")
    mode = "strict" if strict else "confirm" if confirm else "first" if first else "fallback"
    later = _iterated(later or (_REM_EXTENSION if confirm or strict else 0), flags.number("iterations") or 1)
    probability = methods.convert("minprob=", methods.Parameter(0.0, "", 0, 1), flags.text("minprob") or "0.5")
    chosen = {
        "extend": first or later or None,
        "kmer_correct": flags.switch("ecct"),
        "kmer_filter": flags.number("kfilter", 0, 10_000) or None,
    }
    if not any(chosen.values()):
        flags.text("k")
        return {}
    return (
        chosen
        | {"kmer_size": flags.number("k", 11, 127) or _KMER_SIZE, "kmer_probability": probability}
        | ({"extend_mode": mode} if chosen["extend"] else {})
    )


def _iterated(step: int, iterations: int) -> int:
    """Growth stops at the other mate, so one long extension merges what several short ones would."""
    if step * iterations > MAX_ADDED_BASES:
        console.say(f"extend2 times iterations is {step * iterations}, but a mate grows by {MAX_ADDED_BASES} at most.")
    return min(step * iterations, MAX_ADDED_BASES)


def _file(name: str | None) -> str | None:
    return "-" if name and name.lower().partition(".")[0] in ("stdin", "stdout") else name


def _two_names(flags: Flags, key: str) -> list[str]:
    """A # in a lone name stands for 1 and 2."""
    first, second = flags.text(key), flags.text(f"{key}2")
    if second and not first:
        raise UsageError(f"{key}2= takes only the second mates: add {key}= for the first")
    if first and not second and "#" in first and not os.path.exists(first):
        return [first.replace("#", mate) for mate in "12"]
    return [name for name in (first, second) if name]


def _inputs(flags: Flags) -> tuple[str, ...]:
    names = _two_names(flags, "in")
    if not names:
        raise UsageError("in= is missing. See 'streammerge bbmerge --help'.")
    return tuple(_file(name) or name for name in names)


def _output(name: str, *products: Product, heading: bytes = b"") -> Output:
    if name.lower().removesuffix(".gz").endswith((".sam", ".bam")):
        raise UsageError(f"cannot write {printable(name)}: SAM and BAM are not supported. Name it .fq or .fa.")
    return output_for(name, *products, heading=heading)._replace(files=(_file(name) or name,))


def _outputs(flags: Flags, mix: bool) -> tuple[list[Output], list[Output]]:
    """The outputs, and the files that were named but get nothing."""
    merged, unmerged = ([_output(name) for name in _two_names(flags, key)] for key in ("out", "outu"))
    if mix:
        outputs = [*outputs_of_mates(merged, OVERLAPPED_MATES, UNMERGED_MATES), *unmerged]
    else:
        outputs = [*outputs_of_mates(merged, OVERLAPPED_MATES), *outputs_of_mates(unmerged, UNMERGED_MATES)]
    if inserts := flags.text("outinsert"):
        outputs.append(_output(inserts, Product.DETAILS, heading=_INSERT_HEADING))
    return [output for output in outputs if output.products], [output for output in outputs if not output.products]


def _refuse_existing(outputs: list[Any]) -> None:
    for name in outputs:
        if name != "-" and os.path.isfile(name):
            raise UsageError(f"{printable(name)} exists, and overwrite=f: remove it, or choose another name")


def _adapters(value: str | None) -> tuple[list[str], bool]:
    """The sequences given or in FASTA files, and whether the common ones were asked for."""
    items = value.split(",") if value else []
    adapters = []
    for item in items:
        if item.lower() != "default":
            adapters += _read_adapters(item) if os.path.exists(item) else [item]
    for adapter in adapters:
        if not adapter or adapter.upper().strip("ACGTUN"):
            raise UsageError(f"adapter= takes bases, a FASTA file or 'default', not '{printable(adapter, 60)}'")
    distinct = list(dict.fromkeys(adapters))
    if len(distinct) > LISTED_ADAPTERS:
        raise UsageError(f"adapter= takes up to {LISTED_ADAPTERS} sequences: list only those of the run's kit")
    return distinct, any(item.lower() == "default" for item in items)


def _read_adapters(name: str) -> list[str]:
    from streammerge.files.text_files import read_text

    entries = f"\n{read_text(name, 'adapter file')}".replace("\r", "\n").split("\n>")
    if len(entries) < 2:
        raise InputError(f"the adapter file {printable(name)} holds no sequences: give a FASTA file")
    return ["".join(entry.partition("\n")[2].split()) for entry in entries[1:]]
