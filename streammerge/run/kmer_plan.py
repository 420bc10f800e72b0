"""What a run needs for its k-mers: kernels, memory and settings."""

import ctypes

from streammerge.layout.kmer_structures import BUCKET_BYTES, CHUNK_BYTES, Mode, Overflow, Parameters
from streammerge.layout.structures import Settings
from streammerge.native.loader import Entry
from streammerge.options import Options
from streammerge.sizes import GIB, MIB
from streammerge.stream.budget import Demand
from streammerge.stream.ring import Growth

COUNT_BLOCK = Entry("kernels.kmers.counting", "count_block")
JUDGE = Entry("kernels.kmers.extension", "judge")
UNITS = [COUNT_BLOCK.unit, JUDGE.unit]

DEFAULT_SIZE = 51

_LEAST_TABLE, _LARGEST_TABLE = 8 * MIB, 256 * GIB
_BYTES_PER_KMER = BUCKET_BYTES // 5  # with five to a bucket on average, hardly any bucket overflows
_TABLE_PER_INPUT_BYTE = 8  # a byte of FASTQ holds half a k-mer, and a k-mer that matters comes twice
_SPILL_PER_INPUT_BYTE = 4


def add_needs(demand: Demand) -> Demand:
    """The counting pass borrows the first channel for the keys that overflow."""
    first, *others = demand.channels or [Growth()]
    useful = _LARGEST_TABLE if demand.input_bytes is None else _TABLE_PER_INPUT_BYTE * demand.input_bytes
    return demand._replace(
        channels=[first._replace(per_byte=max(first.per_byte, _SPILL_PER_INPUT_BYTE)), *others],
        parent=demand.parent + ctypes.sizeof(Overflow) + CHUNK_BYTES,
        table=min(max(useful, _LEAST_TABLE), _LARGEST_TABLE),
    )


def table_for(kmers: int) -> int:
    return kmers * _BYTES_PER_KMER


def write_parameters(settings: Settings, options: Options, table_bytes: int) -> Parameters:
    parameters = Parameters.from_address(ctypes.addressof(settings.extension))
    parameters.size, parameters.buckets = options.kmer_size or DEFAULT_SIZE, table_bytes // BUCKET_BYTES
    parameters.extend, parameters.mode = options.extend or 0, Mode[options.extend_mode.upper()]
    parameters.correct, parameters.filter = options.kmer_correct, options.kmer_filter or 0
    return parameters
