"""Writes a job's options into the settings that the kernels read."""

import ctypes
import functools
from collections.abc import Sequence
from typing import Any

from streammerge import methods
from streammerge.chemistry.adapters import KITS, Kit, adapters_by_mate, without_leading_ns
from streammerge.chemistry.error_model import default_model, write_model
from streammerge.layout.codes import (
    ADAPTER_BASES,
    LISTED_BASES,
    MATE_ADAPTERS,
    MAX_QUALITY,
    NOWHERE,
    PADDING,
    PHRED_33,
    QUALITIES,
    Consensus,
    Outcome,
    Product,
)
from streammerge.layout.structures import (
    FRAGMENT_ROOM,
    Calling,
    ErrorTables,
    Filters,
    Knowledge,
    Reading,
    Settings,
    Writing,
)
from streammerge.native.loader import Entry, kernels
from streammerge.options import Options, parse_clip, parse_lengths
from streammerge.report.statistics import fate_of
from streammerge.run.job import Job
from streammerge.stream.ring import Order

DRIVER, TRIMMER = "kernels.driver", "kernels.trimming.cuts"

_DEFAULT_CAP, _PEAR_CAP = 41, 40
# Against no overlap: all expected lengths together, and any one. Higher odds would let a chance match block a true one.
_ODDS_OF_EXPECTED_LENGTHS, _ODDS_OF_AN_EXPECTED_LENGTH = 20, 2
_SHORTEST_INSERT = 10
_CODES, _COMPLEMENTS = b"ACGTRYSWKMBDHVN", b"TGCAYRSWMKVHDBN"
_ALIASES = {"U": "T", "X": "N", ".": "N", "-": "N"}
NOMINAL_ERRORS = [10 ** (-quality / 10) for quality in range(QUALITIES)]


def parameters_of(options: Options) -> dict[str, Any]:
    return methods.resolve(options.method, options.parameters, options.min_overlap)


def write_settings(settings: Settings, job: Job) -> None:
    """Overwrite all the settings. Once anything learnt from the reads has been added, `prepare` must follow."""
    options = job.options
    ctypes.memset(ctypes.addressof(settings), 0, Settings.tables.offset)
    settings.task, settings.confidence = job.task, options.confidence
    settings.diagnose = not job.join_all
    settings.describe = any(
        product in job.outputs for product in (Product.DETAILS, Product.ALIGNMENTS, Product.OVERHANGS)
    )
    _write_reading(settings.reading, options)
    _write_calling(settings.calling, options)
    _write_filters(settings.filters, options)
    _write_trimming(settings, job)
    _write_routes(settings.writing, job)
    write_kits(settings.knowledge, kits_of(options))
    settings.knowledge.leading_ns[:] = job.leading_ns
    if not options.keep_overhangs:
        settings.knowledge.is_adapter_known[:] = bool(options.adapter1), bool(options.adapter2)
    _write_expected_lengths(settings.knowledge, options)
    list_adapters(settings.knowledge, [adapter for adapter in (options.adapter1, options.adapter2) if adapter])
    settings.knowledge.base_frequencies[:] = [0.25] * 4
    _write_parameters(settings, options)
    if job.adjust:
        job.adjust(settings)


def prepare(settings: Settings, options: Options) -> None:
    """Have the kernels work out their tables."""
    given = ctypes.string_at(ctypes.addressof(settings), Settings.tables.offset)
    ctypes.memmove(ctypes.addressof(settings), _prepared(given, options.method), Settings.trimming_tables.offset)
    if settings.trimming.is_on:
        kernels().call(Entry(TRIMMER, "prepare"), settings)


@functools.lru_cache(maxsize=2)  # the samples of a batch mostly have the same settings
def _prepared(given: bytes, method: str) -> Any:
    room = ctypes.create_string_buffer(given, ctypes.sizeof(Settings) + PADDING)
    for unit in (DRIVER, methods.unit_of(method)):
        kernels().call(Entry(unit, "prepare"), Settings.from_buffer(room))
    return room


def _write_reading(reading: Reading, options: Options) -> None:
    reading.check_names, reading.phred = options.name_check, options.phred or PHRED_33
    reading.fasta_quality, reading.highest_quality = options.fasta_quality, MAX_QUALITY
    reading.base_of_symbol, reading.complement = _symbol_tables()


# These three are cached because a batch writes its settings anew for each sample.
@functools.cache
def _symbol_tables() -> tuple[Any, Any]:
    reading = Reading()
    for code, complement in zip(_CODES, _COMPLEMENTS, strict=True):
        reading.complement[code] = complement
    for symbol, base in ({chr(code): chr(code) for code in _CODES} | _ALIASES).items():
        reading.base_of_symbol[ord(symbol)] = reading.base_of_symbol[ord(symbol.lower())] = ord(base)
    return reading.base_of_symbol, reading.complement


@functools.cache
def _default_errors() -> ErrorTables:
    write_model(tables := ErrorTables(), default_model(), [NOMINAL_ERRORS] * 2)
    return tables


@functools.cache
def _reasons() -> Any:
    reasons = Writing().reasons
    for outcome in Outcome:
        _write_text(reasons[outcome], f"{fate_of(outcome)}\t{outcome.name.lower()}")
    return reasons


def consensus_of(options: Options) -> str:
    return options.consensus or ("ngmerge" if options.quality_table else methods.METHODS[options.method].consensus)


def _write_calling(calling: Calling, options: Options) -> None:
    calling.rule = Consensus[consensus_of(options).upper().replace("-", "_")]
    calling.cap = options.max_quality or _DEFAULT_CAP
    calling.hard_cap = options.max_quality or (_PEAR_CAP if calling.rule == Consensus.PEAR else MAX_QUALITY)
    if calling.rule == Consensus.NGMERGE:
        from streammerge.chemistry.quality_tables import SHIPPED, read_tables

        write_tables(calling, *read_tables(options.quality_table or SHIPPED))
    calling.n_at_conflicts = options.n_at_conflicts
    for mate in range(2):
        calling.error_rates[mate][:] = NOMINAL_ERRORS
    if calling.rule == Consensus.CONTEXT:
        calling.errors = _default_errors()


def _write_filters(filters: Filters, options: Options) -> None:
    # A method with a minimum overlap of its own has already been given this one.
    has_own_minimum = "min_overlap" in methods.METHODS[options.method].parameters
    filters.min_overlap = 0 if has_own_minimum else min(options.min_overlap or 0, FRAGMENT_ROOM)
    filters.min_length = min(options.min_length or 0, FRAGMENT_ROOM)
    filters.max_length = min(options.max_length or FRAGMENT_ROOM, FRAGMENT_ROOM)
    filters.max_n = -1 if options.max_n is None else min(options.max_n, FRAGMENT_ROOM)
    filters.max_expected_errors = -1 if options.max_expected_errors is None else options.max_expected_errors
    filters.join_gap = -1 if options.join_unmerged is None else options.join_unmerged
    filters.error_of_quality[:] = NOMINAL_ERRORS
    if options.trim_quality:
        filters.retries, filters.retry_qualities[0] = 1, options.trim_quality


def _write_trimming(settings: Settings, job: Job) -> None:
    trimming, options = settings.trimming, job.options
    trimming.is_on, trimming.clip[:] = job.trims, parse_clip(options.clip or 0)
    trimming.end_quality = -1 if options.trim_ends is None else options.trim_ends
    trimming.keep_overhangs, trimming.keep_untrimmed = bool(options.keep_overhangs), bool(options.keep_untrimmed)
    trimming.trim_unmerged, trimming.keep_starts = bool(options.trim_unmerged), bool(options.keep_starts)
    trimming.seek_adapters = job.seeks_adapters or bool(options.trim_unmerged)
    if job.primers:
        from streammerge.chemistry.primers import write_panel

        trimming.primer_pairs = len(job.primers)
        trimming.shortest_insert = min(options.min_length or _SHORTEST_INSERT, _SHORTEST_INSERT)
        write_panel(settings.trimming_tables, job.primers)


def _write_routes(writing: Writing, job: Job) -> None:
    writing.phred = PHRED_33
    for product in Product:
        writing.channel_of[product] = job.channel_of(product) if product in job.outputs else NOWHERE
        writing.format_of[product] = job.outputs[product].format if product in job.outputs else 0
    writing.reasons = _reasons()


def kits_of(options: Options) -> Sequence[Kit]:
    """An adapter that the user gives replaces the known ones, for its own mate."""
    first, second = (without_leading_ns(adapter)[1] for adapter in (options.adapter1, options.adapter2))
    kits = (Kit("", first or kit.first, second or kit.second, kit.vouches or bool(second)) for kit in KITS)
    return list(dict.fromkeys(kits))


def _write_expected_lengths(knowledge: Knowledge, options: Options) -> None:
    if options.expect_length is not None:
        shortest, longest = parse_lengths(options.expect_length)
        knowledge.expected_lengths[:] = min(shortest, FRAGMENT_ROOM), min(longest, FRAGMENT_ROOM)
        knowledge.expected_odds = min(_ODDS_OF_EXPECTED_LENGTHS / (longest - shortest + 1), _ODDS_OF_AN_EXPECTED_LENGTH)


def write_kits(knowledge: Knowledge, kits: Sequence[Kit]) -> None:
    knowledge.kits, knowledge.vouching_kits = len(kits), sum(kit.vouches for kit in kits)
    for adapters, kit in zip(knowledge.adapters, kits, strict=False):
        _write_text(adapters[0], kit.first[:ADAPTER_BASES])
        _write_text(adapters[1], kit.second[:ADAPTER_BASES])
    for places, adapters in zip(
        knowledge.mate_adapters, adapters_by_mate(kits, ADAPTER_BASES, MATE_ADAPTERS), strict=True
    ):
        for place, adapter in zip(places, adapters, strict=True):
            _write_text(place, adapter)


def list_adapters(knowledge: Knowledge, adapters: Sequence[str]) -> None:
    for number, adapter in enumerate(adapters):
        _write_text(knowledge.listed_adapters[number], adapter.upper().replace("U", "T")[:LISTED_BASES])


def _write_parameters(settings: Settings, options: Options) -> None:
    known = methods.METHODS[options.method].parameters
    parameters = methods.layout_of(options.method).from_address(ctypes.addressof(settings.parameters))
    for name, value in parameters_of(options).items():
        setattr(parameters, name, known[name].choices.index(value) if isinstance(value, str) else value)


def write_tables(calling: Calling, agreeing: Sequence[Sequence[int]], conflicting: Sequence[Sequence[int]]) -> None:
    calling.tables_given = True
    for rows, matrix in ((calling.agreeing, agreeing), (calling.conflicting, conflicting)):
        for row, values in zip(rows, matrix, strict=True):
            row[:] = values


def order_for(method: str | None, trims: bool = False) -> Order:
    """Have workers take each pair through the driver, judged by this method or by none."""
    decide = (methods.unit_of(method), "decide") if method else None
    cut = (TRIMMER, "cut") if trims else None
    return Order((DRIVER, "merge_block"), {"method": decide, "judge": decide, "trimmer": cut})


def _write_text(array: Any, text: str) -> None:
    memoryview(array).cast("B")[:] = text.encode().ljust(len(array), b"\0")
