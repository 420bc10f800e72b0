"""What a run needs for its k-mers: kernels, memory and settings."""

import ctypes
import math
from collections.abc import Sequence

from streammerge.layout.kmer_structures import (
    BUCKET_BYTES,
    CHUNK_BYTES,
    EVEN_ODDS,
    LONGEST_NARROW_KMER,
    Mode,
    Overflow,
    Parameters,
)
from streammerge.layout.structures import Settings
from streammerge.native.loader import Entry
from streammerge.options import Options
from streammerge.sizes import GIB, KIB, MIB
from streammerge.stream.budget import Demand
from streammerge.stream.ring import Growth

COUNTING_UNIT, _EXTENSION_UNIT, _LONG_UNIT = (
    f"kernels.kmers.{name}" for name in ("counting", "extension", "long_kmers")
)

_DEFAULT_SIZE = 51
_LEAST_PROBABILITY = 1e-100  # no k-mer is less likely, however low its qualities

_LEAST_TABLE, _LARGEST_TABLE = 8 * MIB, 256 * GIB
# The table grows once the budget is above this. It is fixed, and not worked out from what the run in hand needs,
# because a table that overflows changes the results.
_BUDGET_FOR_LEAST_TABLE = 124_876 * KIB
_RING_BESIDE_TABLE = 32 * MIB
_BYTES_PER_KMER = BUCKET_BYTES // 4  # with four to a bucket on average, hardly any bucket overflows
_TABLE_PER_INPUT_BYTE = 8  # a byte of FASTQ holds half a k-mer, and a k-mer that matters comes twice
_SPILL_PER_INPUT_BYTE = 4


def kmer_size(options: Options) -> int:
    return options.kmer_size or _DEFAULT_SIZE


def counter_for(options: Options) -> Entry:
    return Entry(_LONG_UNIT if kmer_size(options) > LONGEST_NARROW_KMER else COUNTING_UNIT, "count_block")


def judge_for(options: Options) -> Entry:
    return Entry(_LONG_UNIT if kmer_size(options) > LONGEST_NARROW_KMER else _EXTENSION_UNIT, "judge")


def links_for(options: Options) -> dict[str, Entry | None]:
    """Have the k-mer kernel judge each pair. It asks the method itself."""
    return {"judge": judge_for(options), "group_judge": None}


def units_for(options: Options) -> list[str]:
    """The counting unit also sorts the k-mers that overflow, whatever their size."""
    return [COUNTING_UNIT, judge_for(options).unit]


def add_needs(demand: Demand, samples: Sequence[tuple[int | None, int]]) -> Demand:
    """`samples` gives each one's size and windows. Counting borrows the first channel for the keys that overflow."""
    first, *others = demand.channels or [Growth()]
    return demand._replace(
        channels=[first._replace(per_byte=max(first.per_byte, _SPILL_PER_INPUT_BYTE)), *others],
        parent=demand.parent + ctypes.sizeof(Overflow) + CHUNK_BYTES,
        table=lambda budget: max(_table_within(budget, *sample) for sample in samples),
    )


def _table_within(budget: int, input_bytes: int | None, windows: int) -> int:
    """The table for a sample of this size, whose decompressors take `windows`. Nothing else may have a say in it."""
    spare = max(budget - _BUDGET_FOR_LEAST_TABLE - windows, 0)
    spare -= spare // 8
    for_the_rest = min(spare // 3, _RING_BESIDE_TABLE + budget // 32)
    useful = _LARGEST_TABLE if input_bytes is None else max(_TABLE_PER_INPUT_BYTE * input_bytes, _LEAST_TABLE)
    return min(_LEAST_TABLE + spare - for_the_rest, useful, _LARGEST_TABLE) // MIB * MIB


def table_for(kmers: int) -> int:
    return kmers * _BYTES_PER_KMER


def write_parameters(settings: Settings, options: Options, table_bytes: int) -> Parameters:
    parameters = Parameters.from_buffer(settings.extension)
    parameters.size, parameters.buckets = kmer_size(options), table_bytes // BUCKET_BYTES
    parameters.extend, parameters.mode = options.extend or 0, Mode[options.extend_mode.upper()]
    parameters.correct, parameters.filter = options.kmer_correct, options.kmer_filter or 0
    parameters.doubt_limit = round(-math.log2(max(options.kmer_probability, _LEAST_PROBABILITY)) * EVEN_ODDS)
    return parameters
