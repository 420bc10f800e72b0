"""Turns records into mates: checked, upper case, on one strand, with the bit planes that overlaps are found by."""

from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import (
    Vector,
    bits,
    bytes_of,
    first_bits,
    load64,
    lowest_bit,
    popcount,
    prefetch,
    reverse,
    store,
    where,
    without_lowest_bit,
    words_of,
)
from streammerge.layout.codes import LOWEST_SOLEXA_SYMBOL, MAX_QUALITY, PHRED_33, Q2_FLAG, Fault
from streammerge.layout.structures import Block, Mate, Reading

A, C, G, T, N = b"ACGTN"
HIGHEST_SYMBOL = ord("~")
UPPER_CASE = 0xDF
# These two bits of a base's ASCII code tell A, C, G and T apart.
LOW_BIT, HIGH_BIT = 2, 4
_READ_AHEAD = 2048  # bytes; another core wrote the text, so it is not in this one's cache


@inline
def is_known(base: Vector) -> Vector:
    """Whether a base, or each of a vector of them, is A, C, G or T."""
    return (base == A) | (base | HIGH_BIT == G) | (base == T)


@inline
def base_number(base: int) -> int:
    """0 to 3 for A, C, G and T, so that a complement is 3 minus the number."""
    code = (base >> 1) & 3
    return code ^ (code >> 1)


@inline
def complement_known(bases: Vector) -> Vector:
    return bases ^ where((bases & LOW_BIT) != 0, bytes_of(C ^ G), A ^ T)


@inline
def put_reverse_complement(out: Pointer, end: Pointer, count: int, reading: Reading) -> None:
    """Write the reverse complement of the `count` bases before `end`."""
    for at in vector_starts(count):
        bases = reverse(load64(end + (-64 - at)))
        store(out + at, complement_known(bases))
        odd = ~bits(is_known(bases)) & first_bits(count - at)
        while odd:
            place = at + lowest_bit(odd)
            odd = without_lowest_bit(odd)
            out[place] = reading.complement[end[-1 - place]]


@inline
def bases_as_read(mate: Mate) -> Pointer:
    """The record's own text: by cycle, in either case, and untouched by any method."""
    return mate.text + mate.record.bases


@inline
def load_mate(mate: Mate, backwards: bool, reading: Reading, block: Block) -> bool:
    """Fill a mate from its record, reverse-complemented if `backwards`. A bad symbol is reported in the block."""
    record, length = mate.record, mate.record.length
    symbols, quality_symbols = mate.text + record.bases, mate.text + record.qualities
    is_fasta, phred, trusted_quality = record.qualities < 0, reading.phred, reading.trusted_quality
    floor, ceiling = reading.lowest_quality, reading.highest_quality
    lowest_symbol = PHRED_33 if phred == PHRED_33 else LOWEST_SOLEXA_SYMBOL
    all_bases, all_qualities, low, high, trusted = (
        mate.base_store,
        mate.quality_store,
        mate.low,
        mate.high,
        mate.trusted,
    )
    odd, fasta_symbols = 0, bytes_of(reading.fasta_quality + phred)
    for at in vector_starts(length):
        source = length - 64 - at if backwards else at
        prefetch(symbols + at + _READ_AHEAD)
        prefetch(quality_symbols + at + _READ_AHEAD)
        bases = load64(symbols + source) & UPPER_CASE
        qualities = fasta_symbols if is_fasta else load64(quality_symbols + source)
        if backwards:
            bases, qualities = reverse(bases), reverse(qualities)
        known, inside = is_known(bases), first_bits(length - at)
        odd |= ~bits(known & (qualities - lowest_symbol <= HIGHEST_SYMBOL - lowest_symbol)) & inside
        if backwards:
            bases = complement_known(bases)
        qualities = min(max(qualities, phred + floor) - phred, ceiling)
        store(all_bases + at, bases)
        store(all_qualities + at, qualities)
        low[at >> 6], high[at >> 6] = _planes_of(bases)
        trusted[at >> 6] = bits(qualities >= trusted_quality) & inside
    mate.start, mate.end, mate.length, mate.unknowns, mate.is_second = 0, length, length, 0, backwards
    mate.bases = mate.all_bases = all_bases
    mate.qualities = mate.all_qualities = all_qualities
    mate.q2_start = length if is_fasta else _start_of_q2_tail(quality_symbols, length, phred)
    mate.is_flat = is_fasta or _is_one_symbol(quality_symbols, length)
    _end_planes(mate)
    return not odd or _load_odd_symbols(mate, backwards, reading, block, lowest_symbol)


@inline
def _is_one_symbol(symbols: Pointer, length: int) -> bool:
    for at in vector_starts(length):
        if bits(load64(symbols + at) != symbols[0]) & first_bits(length - at):
            return False
    return True


@inline
def _start_of_q2_tail(symbols: Pointer, length: int, phred: int) -> int:
    """The first cycle of a closing run of Q2, or `length`. A lone Q2 is a real quality, as on today's instruments."""
    flag = phred + Q2_FLAG
    if length < 2 or (symbols[length - 1] != flag) | (symbols[length - 2] != flag):
        return length
    for back in vector_starts(length):
        others = bits(reverse(load64(symbols + (length - 64 - back))) != flag)
        if others:
            return max(length - back - lowest_bit(others), 0)
    return 0


@kernel
def _load_odd_symbols(mate: Mate, backwards: bool, reading: Reading, block: Block, lowest_symbol: int) -> bool:
    record = mate.record
    symbols, quality_symbols = mate.text + record.bases, mate.text + record.qualities
    for at in range(mate.length):
        base = reading.base_of_symbol[symbols[at]]
        if not base:
            block.fault, block.fault_symbol = Fault.BAD_BASE, symbols[at]
            return False
        if record.qualities >= 0 and not lowest_symbol <= quality_symbols[at] <= HIGHEST_SYMBOL:
            block.fault, block.fault_symbol = Fault.BAD_QUALITY, quality_symbols[at]
            return False
        place = mate.length - 1 - at if backwards else at
        mate.bases[place] = reading.complement[base] if backwards else base
        if reading.zero_n_quality and not is_known(base):
            mate.qualities[place] = 0
    index_mate(mate, reading)
    return True


@kernel
def index_mate(mate: Mate, reading: Reading) -> None:
    """Rebuild the planes, as any change to a mate's bases, qualities or length calls for."""
    mate.unknowns = 0
    for at in vector_starts(mate.length):
        bases, inside = load64(mate.bases + at), first_bits(mate.length - at)
        known = bits(is_known(bases)) & inside
        mate.unknowns += popcount(inside & ~known)
        mate.low[at >> 6], mate.high[at >> 6] = _planes_of(bases)
        mate.trusted[at >> 6] = known & bits(load64(mate.qualities + at) >= reading.trusted_quality)
    _end_planes(mate)


@inline
def _planes_of(bases: Vector) -> tuple[int, int]:
    return bits((bases & LOW_BIT) != 0), bits((bases & HIGH_BIT) != 0)


@inline
def _end_planes(mate: Mate) -> None:
    store(mate.trusted + ((mate.length + 63) >> 6), words_of(0))


@kernel
def cycles_of_quality(mate: Mate, backwards: bool, threshold: int) -> int:
    """How many cycles to keep: the cut that removes the greatest shortfall of quality below the threshold."""
    keep, shortfall, greatest = mate.length, 0, 0
    for cycle in range(mate.length - 1, -1, -1):
        shortfall += threshold - mate.qualities[mate.length - 1 - cycle if backwards else cycle]
        if shortfall < 0:
            break
        if shortfall > greatest:
            keep, greatest = cycle, shortfall
    return keep


@inline
def is_blank(mate: Mate, backwards: bool) -> bool:
    """Whether a read is empty, or at least nine tenths N and G, as one that was masked or gave no signal is."""
    g, others = C if backwards else G, 0
    gs = mate.low[0] & (~mate.high[0] if backwards else mate.high[0])
    if 10 * popcount(mate.trusted[0] & ~gs) > mate.length:
        return False
    for at in vector_starts(mate.length):
        bases = load64(mate.bases + at)
        others += popcount(bits(is_known(bases) & (bases != g)) & first_bits(mate.length - at))
        if 10 * others > mate.length:
            return False
    return True


@kernel
def lowest_quality(mate: Mate) -> int:
    """The lowest quality among a mate's known bases."""
    lowest = MAX_QUALITY
    for at in vector_starts(mate.length):
        qualities = load64(mate.qualities + at)
        lower = bits(is_known(load64(mate.bases + at)) & (qualities < lowest)) & first_bits(mate.length - at)
        while lower:
            lowest = mate.qualities[at + lowest_bit(lower)]
            lower &= bits(qualities < lowest)
    return lowest


@inline
def word_length(name: Pointer, length: int) -> int:
    """The length of a header's first word."""
    for at in vector_starts(length):
        blanks = bits(load64(name + at) <= 32)
        if blanks:
            return min(at + lowest_bit(blanks), length)
    return length
