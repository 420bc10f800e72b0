"""Writes a job's options into the settings that the kernels read."""

import contextlib
import ctypes
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from streammerge import methods
from streammerge.chemistry.adapters import KITS, Kit, adapters_by_mate, without_leading_ns
from streammerge.chemistry.error_model import default_model, starting_model, write_model
from streammerge.layout.codes import (
    ADAPTER_BASES,
    LISTED_BASES,
    MATE_ADAPTERS,
    MAX_ADDED_BASES,
    MAX_QUALITY,
    NOWHERE,
    PADDING,
    PHRED_33,
    PRODUCTS,
    QUALITIES,
    Consensus,
    Product,
    Task,
)
from streammerge.layout.structures import (
    FRAGMENT_ROOM,
    GROUP_PAIRS,
    Calling,
    ErrorTables,
    Filters,
    Knowledge,
    Reading,
    Settings,
    Writing,
)
from streammerge.layout.trimming_structures import Expectation
from streammerge.native.loader import Entry, kernels
from streammerge.options import Options, parameters_of, parse_clip, parse_lengths, uses_kmers
from streammerge.outcomes import Outcome
from streammerge.run.job import Job, OutputStyle
from streammerge.stream.ring import Order

if TYPE_CHECKING:
    from streammerge.chemistry.profile import Profile

DRIVER, TRIMMER = "kernels.driver", "kernels.trimming.cuts"

_DEFAULT_CAP, _PEAR_CAP = 41, 40
# Against no overlap: all expected lengths together, and any one. Higher odds would let a chance match block a true one.
_ODDS_OF_EXPECTED_LENGTHS, _ODDS_OF_AN_EXPECTED_LENGTH = 20, 2
_SHORTEST_INSERT = 10
# However few pairs fail to overlap, one that does must still outweigh a chance match at a common length.
_LEAST_NO_OVERLAP = 0.03
# Wrong merges crowd at the common lengths too, and the estimate has counted them.
_CAUTION = 0.7
_HIGHEST_SYMBOL = ord("~")
_LOGS = (Product.DETAILS, Product.ALIGNMENTS, Product.OVERHANGS)
# Reports take read quality, mismatch rates and adapters from every leading pair, and then from a sample.
_SURVEY_ALL_BEFORE, _SURVEY_EVERY = 20_000, 64
_RULES_THAT_LEARN = (Consensus.CONTEXT, Consensus.POSTERIOR, Consensus.NGMERGE)
_CODES, _COMPLEMENTS = b"ACGTRYSWKMBDHVN", b"TGCAYRSWMKVHDBN"
_ALIASES = {"U": "T", "X": "N", ".": "N", "-": "N"}
NOMINAL_ERRORS = [10 ** (-quality / 10) for quality in range(QUALITIES)]


def write_settings(settings: Settings, job: Job) -> None:
    """Overwrite all the settings. Once anything learnt from the reads has been added, `prepare` must follow."""
    options = job.options
    ctypes.memset(ctypes.addressof(settings), 0, Settings.tables.offset)
    settings.calls_bases, settings.writes_merged = job.task != Task.TRIM, job.task == Task.MERGE
    settings.seeks_overlap, settings.confidence = job.seeks_overlap, options.confidence
    settings.group_pairs = 1 if uses_kmers(options) else GROUP_PAIRS  # there is room to edit only one pair
    settings.most_added = MAX_ADDED_BASES if uses_kmers(options) else options.join_unmerged or 0
    settings.has_confidence = methods.METHODS[options.method].has_confidence
    settings.refuses_damage = settings.gathers_evidence = job.seeks_overlap and not job.drop_in
    settings.describe = job.describes or any(product in job.channel_of for product in _LOGS)
    _write_reading(settings.reading, job)
    _write_calling(settings.calling, options, job.style)
    _write_filters(settings.filters, options)
    _write_trimming(settings, job)
    _write_routes(settings.writing, job)
    _write_kits(settings.knowledge, kits_of(options))
    settings.knowledge.leading_ns[:] = job.leading_ns
    if not options.keep_overhangs:
        settings.knowledge.is_adapter_known[:] = bool(options.adapter1), bool(options.adapter2)
    _write_expected_lengths(settings, job)
    adapters = job.drop_in.adapters if job.drop_in else filter(None, (options.adapter1, options.adapter2))
    for place, adapter in zip(settings.knowledge.listed_adapters, adapters, strict=False):
        _write_text(place, adapter.upper().replace("U", "T")[:LISTED_BASES])
    settings.knowledge.base_frequencies[:] = [0.25] * 4
    _write_parameters(settings, job)


def takes_profile(settings: Settings) -> bool:
    return bool(settings.has_confidence) or settings.calling.rule in _RULES_THAT_LEARN


def survey_for_profile(settings: Settings) -> None:
    settings.survey_every, settings.learning = 1, True
    settings.refuses_damage = settings.gathers_evidence = False


def survey_for_reports(settings: Settings, with_read_quality: bool) -> None:
    settings.survey_all_before, settings.survey_every = _SURVEY_ALL_BEFORE, _SURVEY_EVERY
    settings.survey_quality = with_read_quality


@contextlib.contextmanager
def counting_bases(settings: Settings, survey_bases: Callable[[], Sequence[int]]) -> Iterator[None]:
    """Set up a pass that only counts bases. Then restore the settings, with the frequencies that it found."""
    before = ctypes.string_at(ctypes.addressof(settings), Settings.tables.offset)
    settings.writing.channel_of[:], settings.survey_every = [NOWHERE] * PRODUCTS, 1
    settings.seeks_overlap = settings.describe = settings.writing.has_split_output = False
    yield
    ctypes.memmove(ctypes.addressof(settings), before, len(before))
    if all(counts := survey_bases()):
        settings.knowledge.base_frequencies[:] = [count / sum(counts) for count in counts]


def prepare(settings: Settings, options: Options) -> None:
    """Have the kernels work out their tables."""
    given = ctypes.string_at(ctypes.addressof(settings), Settings.tables.offset)
    ctypes.memmove(ctypes.addressof(settings), _prepared(given, options.method), Settings.primer_tables.offset)


@functools.lru_cache(maxsize=2)  # the samples of a batch mostly have the same settings
def _prepared(given: bytes, method: str) -> Any:
    room = ctypes.create_string_buffer(given, ctypes.sizeof(Settings) + PADDING)
    for unit in (DRIVER, methods.METHODS[method].unit):
        kernels().call(Entry(unit, "prepare"), Settings.from_buffer(room))
    return room


def _write_reading(reading: Reading, job: Job) -> None:
    options = job.options
    reading.check_names, reading.phred = options.name_check, options.phred or PHRED_33
    reading.fasta_quality, reading.highest_quality = options.fasta_quality, MAX_QUALITY
    reading.base_of_symbol, reading.complement = _symbol_tables(bool(job.drop_in and job.drop_in.codes_as_n))


# These three are cached because a batch writes its settings anew for each sample.
@functools.cache
def _symbol_tables(codes_as_n: bool) -> tuple[Any, Any]:
    reading = Reading()
    for code, complement in zip(_CODES, _COMPLEMENTS, strict=True):
        reading.complement[code] = complement
    for symbol, base in ({chr(code): chr(code) for code in _CODES} | _ALIASES).items():
        base = "N" if codes_as_n and symbol not in "ACGT" else base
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
        _write_text(reasons[outcome], f"{outcome.fate}\t{outcome.reason}")
    return reasons


def consensus_of(options: Options) -> str:
    return options.consensus or ("ngmerge" if options.quality_table else methods.METHODS[options.method].consensus)


def _write_calling(calling: Calling, options: Options, style: OutputStyle) -> None:
    named = Consensus[consensus_of(options).upper().replace("-", "_")]
    calling.rule, calling.overlap_only = named if style.consensus is None else style.consensus, style.overlap_only
    calling.cap = style.agreement_cap or options.max_quality or _DEFAULT_CAP
    highest = options.max_quality or (_PEAR_CAP if calling.rule == Consensus.PEAR else MAX_QUALITY)
    calling.hard_cap = min(highest, _HIGHEST_SYMBOL - style.phred)
    if calling.rule == Consensus.NGMERGE:
        from streammerge.chemistry.quality_tables import SHIPPED, read_tables

        _write_tables(calling, *read_tables(options.quality_table or SHIPPED))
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
    rate, mismatches = options.max_expected_error_rate, options.max_mismatches
    filters.max_expected_error_rate = -1 if rate is None else rate
    filters.max_mismatches = -1 if mismatches is None else min(mismatches, FRAGMENT_ROOM)
    filters.min_quality = options.min_quality or 0
    filters.join_gap = -1 if options.join_unmerged is None else options.join_unmerged
    filters.error_of_quality[:] = NOMINAL_ERRORS
    filters.retry_quality = options.trim_quality or 0


def _write_trimming(settings: Settings, job: Job) -> None:
    trimming, options = settings.trimming, job.options
    trimming.clip[:] = parse_clip(options.clip or 0)
    trimming.end_quality = -1 if options.trim_ends is None else options.trim_ends
    trimming.keep_overhangs, trimming.keep_untrimmed = bool(options.keep_overhangs), bool(options.keep_untrimmed)
    trimming.trim_unmerged, trimming.keep_starts = bool(options.trim_unmerged), bool(options.keep_starts)
    trimming.seek_adapters = job.seeks_adapters or bool(options.trim_unmerged)
    if job.primers:
        from streammerge.chemistry.primer_tables import write_panel

        trimming.primer_pairs, trimming.is_mix = len(job.primers), job.primers.is_mix
        trimming.primer_counts[:] = list(map(len, job.primers.sides))
        trimming.shortest_insert = min(options.min_length or _SHORTEST_INSERT, _SHORTEST_INSERT)
        write_panel(settings.primer_tables, job.primers)


def _write_routes(writing: Writing, job: Job) -> None:
    style, method = job.style, methods.METHODS[job.options.method]
    writing.channel_of[:] = [job.channel_of.get(product, NOWHERE) for product in Product]
    for product, channel in job.channel_of.items():
        writing.layout_of[product] = job.outputs[channel].format.layout
    writing.has_split_output, writing.reasons = len(job.output_files) > len(job.outputs), _reasons()
    writing.phred, writing.log_style, writing.outies = style.phred, style.log_style, style.outies
    writing.header_rule, writing.delimiter = style.header_rule, style.delimiter
    writing.r2_reverse_complemented = style.r2_reverse_complemented
    writing.mates_as_loaded = style.mates_as_loaded or method.edits_mates(parameters_of(job.options), job.task)
    writing.cuts_overhangs = job.task == Task.TRIM if style.cuts_overhangs is None else style.cuts_overhangs


def kits_of(options: Options) -> Sequence[Kit]:
    """An adapter that the user gives replaces the known ones, for its own mate."""
    first, second = (without_leading_ns(adapter)[1] for adapter in (options.adapter1, options.adapter2))
    kits = (Kit("", first or kit.first, second or kit.second, kit.vouches or bool(second)) for kit in KITS)
    return list(dict.fromkeys(kits))


def _write_expected_lengths(settings: Settings, job: Job) -> None:
    """A locus without a length of its own has the run's."""
    knowledge, given = settings.knowledge, job.options.expect_length
    knowledge.expectation = usual = Expectation() if given is None else _expectation(*parse_lengths(given))
    knowledge.most_expected_odds = usual.odds
    if job.primers and (lengths := job.primers.lengths):
        by_locus = [usual, *(_expectation(*lengths[each]) if each in lengths else usual for each in job.primers.loci)]
        settings.primer_tables.expectations[: len(by_locus)] = by_locus
        knowledge.expects_by_locus, knowledge.most_expected_odds = True, max(each.odds for each in by_locus)


def _expectation(shortest: int, longest: int) -> Expectation:
    odds = min(_ODDS_OF_EXPECTED_LENGTHS / (longest - shortest + 1), _ODDS_OF_AN_EXPECTED_LENGTH)
    return Expectation(min(shortest, FRAGMENT_ROOM), min(longest, FRAGMENT_ROOM), odds)


def _write_kits(knowledge: Knowledge, kits: Sequence[Kit], learnt: int = 0) -> None:
    """Write the kits, of which the first `learnt` came from a profile."""
    knowledge.learnt_kits = learnt
    knowledge.kits, knowledge.vouching_kits = len(kits), sum(kit.vouches for kit in kits)
    for adapters, kit in zip(knowledge.adapters, kits, strict=False):
        _write_text(adapters[0], kit.first[:ADAPTER_BASES])
        _write_text(adapters[1], kit.second[:ADAPTER_BASES])
    known = {adapter[:ADAPTER_BASES] for kit in kits[learnt:] for adapter in (kit.first, kit.second)}
    for side, adapters in enumerate(adapters_by_mate(kits, ADAPTER_BASES, MATE_ADAPTERS)):
        knowledge.known_adapters[side] = sum((adapter in known) << number for number, adapter in enumerate(adapters))
        for place, adapter in zip(knowledge.mate_adapters[side], adapters, strict=True):
            _write_text(place, adapter)


def _write_parameters(settings: Settings, job: Job) -> None:
    method, added = methods.METHODS[job.options.method], job.drop_in.parameters if job.drop_in else {}
    assert added.keys() <= method.drop_in_parameters.keys()
    parameters = methods.layout_of(job.options.method).from_buffer(settings.parameters)
    for name, value in {**parameters_of(job.options), **method.drop_in_parameters, **added}.items():
        setattr(parameters, name, method.parameters[name].choices.index(value) if isinstance(value, str) else value)


def apply_profile(settings: Settings, profile: "Profile", options: Options) -> None:
    """Add what a profile knows. Adapters and tables that the user gave are kept in place of its own.

    Where overhangs are kept, those that a profile took for adapters may be an amplicon's own bases.
    """
    for length, share in profile.lengths.items():
        settings.knowledge.length_odds[length] = _CAUTION * share / max(profile.no_overlap, _LEAST_NO_OVERLAP)
    if any(profile.adapters) and not (options.adapter1 or options.adapter2 or options.keep_overhangs):
        _write_kits(settings.knowledge, [Kit("learnt", profile.adapters[0], profile.adapters[1]), *KITS], learnt=1)
        settings.knowledge.is_adapter_known[:] = [bool(adapter) for adapter in profile.adapters]
    if profile.error_rates:
        calling = settings.calling
        calling.calibrated = True
        for rates, learnt in zip(calling.error_rates, profile.error_rates, strict=True):
            rates[:] = learnt
        if profile.error_model:
            write_model(calling.errors, profile.error_model, [NOMINAL_ERRORS] * 2)
        else:
            write_model(calling.errors, default_model(), profile.error_rates)
        if calling.rule == Consensus.NGMERGE and not options.quality_table:
            _write_tables(calling, profile.match_qualities, profile.mismatch_qualities)


def start_learning(settings: Settings) -> None:
    write_model(settings.calling.errors, starting_model(), [NOMINAL_ERRORS] * 2)


def _write_tables(calling: Calling, agreeing: Sequence[Sequence[int]], conflicting: Sequence[Sequence[int]]) -> None:
    calling.tables_given = True
    for rows, matrix in ((calling.agreeing, agreeing), (calling.conflicting, conflicting)):
        for row, values in zip(rows, matrix, strict=True):
            row[:] = values


def order_for(method: str | None, trims: bool = False, locates: bool = False) -> Order:
    """Have workers take each pair through the driver, judged by this method or by none."""
    decide = (methods.METHODS[method].unit, "decide") if method else None
    in_groups = (decide[0], "decide_group") if method and decide and methods.METHODS[method].decides_groups else None
    cut = (TRIMMER, "cut") if trims else None
    links = {"method": decide, "judge": decide, "group_judge": in_groups, "trimmer": cut}
    return Order((DRIVER, "merge_block"), links | {"locator": (TRIMMER, "locate") if locates else None})


def order_of(job: Job) -> Order:
    """For the pass that writes."""
    return order_for(
        job.options.method if job.seeks_overlap else None, job.trims, bool(job.primers and job.primers.lengths)
    )


def _write_text(array: Any, text: str) -> None:
    memoryview(array).cast("B")[:] = text.encode().ljust(len(array), b"\0")
