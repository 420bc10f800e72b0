"""Fills one region of a slot with whole records from one input. Runs in that input's thread."""

import functools
import time
from collections.abc import Callable

from streammerge.errors import InputError, StreamMergeError
from streammerge.files.alarm import Alarm
from streammerge.files.bgzf import LARGEST_MEMBER
from streammerge.files.decompression import DamagedStream, Decoder, Window
from streammerge.files.sources import Source
from streammerge.layout.codes import Fault
from streammerge.layout.structures import Framing
from streammerge.messages import Message
from streammerge.native.loader import Entry, kernels
from streammerge.reading import input_errors
from streammerge.reading.bgzf_jobs import BgzfJobs
from streammerge.reading.phred import EncodingWatch, Verdict
from streammerge.sizes import KIB, MIB
from streammerge.stream.ring import Region, Slot

FRAME = Entry("kernels.formats.records", "frame")

_PIECE = MIB  # read at most this much at a time, so that it is parsed while still in the CPU cache
_LINGER = 0.005  # on a live stream, wait 5 ms for more records before sending a block


class RecordReader:
    """After `fill`, `records` says how many the region holds. `take` uses some, and carries the rest over."""

    def __init__(
        self, source: Source, per_pair: int, window: Window, alarm: Alarm, tabbed: bool, guess_phred: bool
    ) -> None:
        self.source, self.per_pair = source, per_pair
        self.taken = 0  # records
        self.failure: StreamMergeError | None = None  # the error that follows the last good record
        self.record_bytes = 400.0
        self.bgzf_jobs: BgzfJobs | None = None
        self._decoder = Decoder(source, window, alarm)
        self._framing = Framing(tabbed=tabbed)
        self._encoding = EncodingWatch()
        if not guess_phred:
            self._encoding.conclude()
        self._carried = b""
        self._stream_failure: Exception | None = None
        self._kernels = kernels()

    @property
    def records(self) -> int:
        return self._framing.records

    @property
    def is_drained(self) -> bool:
        """Everything has been taken, and there is no error to come."""
        return bool(self._framing.at_end) and not self._carried and not self.failure

    @property
    def could_end_here(self) -> bool:
        """Everything has been taken, and if the input ended now there would be nothing to say about it."""
        is_usual = self._encoding.is_usual and not self.is_fasta
        return is_usual and not self._carried and not self.failure and self._decoder.is_between_members

    @property
    def is_full(self) -> bool:
        """If `fill` gave too few records, whether that was for want of room."""
        return not (self.failure or self._stream_failure) and bool(self._framing.full or not self._framing.at_end)

    @property
    def was_stopped(self) -> bool:
        return self.source.follow is not None and self.source.follow.stopped

    @property
    def is_fasta(self) -> bool:
        return self._framing.marker == ord(">")

    @property
    def notice(self) -> Message | None:
        """What the user should know, though it is no error."""
        if self._framing.at_end and self._decoder.lacks_ending:
            lacking = "{file} lacks the block that ends a BGZF file, so it may be truncated."
            return Message("no_bgzf_ending", lacking, file=self.source.name)
        if self._encoding.verdict is Verdict.DOUBTFUL:
            doubt = "{file} has only high qualities: reading Phred+33 (if not, use {phred:64})."
            return Message("doubtful_phred", doubt, file=self.source.name)
        return None

    def fill(self, region: Region, pairs: int, are_last: bool, least: int = 0) -> None:
        """Returns with a pair's records and at least `least`, unless the input ends or fails or the region is full."""
        self.begin_fill(region, pairs)
        deadline = None
        while self.wants_text(region):
            if self.records >= max(self.per_pair, least) and deadline is None and not self._encoding.is_suspicious:
                deadline = time.monotonic() + _LINGER
            if not self._read_more(region, None if deadline is None else deadline - time.monotonic(), _PIECE):
                break
        self.end_fill(region, are_last)

    def begin_fill(self, region: Region, pairs: int) -> None:
        framing = self._framing
        region.text[: len(self._carried)] = self._carried
        framing.filled, framing.wanted, framing.room = len(self._carried), pairs * self.per_pair, region.capacity
        framing.cursor = framing.records = framing.full = framing.fault = 0
        self._carried = b""
        self._frame(region)

    def add_arrived(self, region: Region, most: int) -> bool:
        """Read up to so many bytes of text without waiting. False if there were none, or the region needs none."""
        return self.wants_text(region) and self._read_more(region, 0, most)

    def end_fill(self, region: Region, are_last: bool = False) -> None:
        framing = self._framing
        if framing.at_end or framing.fault or self._stream_failure or (are_last and framing.records >= framing.wanted):
            self._encoding.conclude()
        self.failure = self._find_failure(region.text)

    def wants_text(self, region: Region) -> bool:
        framing = self._framing
        if framing.records >= framing.wanted or framing.full or framing.fault or framing.at_end or self._stream_failure:
            return False
        return framing.filled < region.capacity or (framing.records < self.per_pair and self._drop_blank_lines(region))

    def inflate_until(self, is_needed: Callable[[], bool]) -> None:
        """Use the time until the next fill."""
        while not is_needed() and self._decoder.inflate_ahead():
            pass

    def _frame(self, region: Region) -> None:
        self._kernels.call(FRAME, region.text_address, region.index_address, self._framing)
        if self._encoding.verdict is None:
            self._watch_encoding(region)

    def _watch_encoding(self, region: Region) -> None:
        encoding = self._encoding
        if self.is_fasta:
            encoding.conclude()
        while encoding.verdict is None and encoding.seen < self.taken + self.records:
            encoding.see(region.qualities_of(encoding.seen - self.taken))

    def _read_more(self, region: Region, timeout: float | None, most: int) -> bool:
        framing = self._framing
        try:
            count = self._read_text(region, timeout, most)
        except (DamagedStream, StreamMergeError) as failure:
            self._stream_failure = failure
            return False
        if count == 0 and self.was_stopped:
            self._stream_failure = EOFError()
            return False
        if count == 0:
            region.text[framing.filled] = ord("\n")  # the last line may lack one
            count = framing.at_end = 1
        if count:
            framing.filled += count
            self._frame(region)
        return count is not None

    def _read_text(self, region: Region, timeout: float | None, most: int) -> int | None:
        framing, in_workers = self._framing, None
        missing = int((framing.wanted - framing.records) * self.record_bytes) + 2 * KIB
        size = missing + LARGEST_MEMBER if self._decoder.is_bgzf else min(missing, most)
        if self._decoder.is_bgzf and self.bgzf_jobs and isinstance(region.memory, Slot):
            in_workers = functools.partial(self.bgzf_jobs.inflate, region.memory, region.text_at + framing.filled)
        end = min(framing.filled + size, region.capacity)
        return self._decoder.read_into(region.text[framing.filled : end], timeout, in_workers)

    def _drop_blank_lines(self, region: Region) -> bool:
        """A region has room for any pair, so one that is full without a pair holds blank lines. Drop them."""
        framing = self._framing
        start, end = (region.start_of(0), region.end_of(0)) if framing.records else (0, 0)
        kept = bytes(region.text[start:end]) + b"\n" + bytes(region.text[framing.cursor : framing.filled])
        region.text[: len(kept)] = kept
        framing.filled, framing.cursor, framing.records, framing.room = len(kept), 0, 0, region.capacity
        self._frame(region)
        return len(kept) < region.capacity

    def _find_failure(self, text: memoryview) -> StreamMergeError | None:
        framing, name = self._framing, self.source.name
        number = (self.taken + framing.records) // (2 if framing.tabbed else 1) + 1
        if self._encoding.verdict is Verdict.PHRED_64:
            framing.records = 0
            return input_errors.input_error(name, 1, input_errors.LOOKS_LIKE_PHRED_64)
        if framing.fault:
            problem = input_errors.describe_framing(
                framing.fault, bytes(text[framing.cursor : framing.filled][:KIB]), number == 1
            )
            if self._decoder.codec and number > 1 and framing.fault != Fault.CUT_SHORT:
                problem += f" (The {self._decoder.codec.name} data may be corrupt.)"
            return input_errors.input_error(name, number, problem)
        if isinstance(self._stream_failure, DamagedStream) and not self.was_stopped:
            return input_errors.input_error(name, number, self._stream_failure)
        return self._stream_failure if isinstance(self._stream_failure, StreamMergeError) else None

    def take(self, region: Region, pairs: int) -> None:
        framing, records = self._framing, pairs * self.per_pair
        end = framing.cursor if records == framing.records else region.start_of(records, framing.tabbed)
        self._carried = bytes(region.text[end : framing.filled])
        if records:
            self.record_bytes = end / records
        self.taken += records

    def uneven(self, other: "RecordReader", checks_names: bool) -> InputError:
        """The error for this input ending before its mates do. Orphans are found by their names."""
        if other is self:
            problem = "this last read has no mate. Give both R1 and R2, or an interleaved file with all its reads"
        else:
            problem = "the file ends here, but {other} has more reads. Check that both are complete"
        if checks_names:
            problem += f"; if a filter left mates missing, {input_errors.USE_ORPHANS}."
        else:
            problem += "." if other is self else ", and were not filtered apart."
        message = Message("uneven_inputs", problem, other=other.source.name)
        return input_errors.input_error(self.source.name, self.taken + 1, message)
