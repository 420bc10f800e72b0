"""Pairs' results as Python objects."""

import ctypes
import io
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from streammerge.layout import structures
from streammerge.layout.codes import EVERY_PAIR, NO_CONFIDENCE
from streammerge.outcomes import Outcome
from streammerge.run.job import Output

_VERDICT_BYTES = ctypes.sizeof(structures.Result)
_WORDS = {outcome.value: (outcome.fate, outcome.reason) for outcome in Outcome}


class Read(NamedTuple):
    name: str
    sequence: str
    qualities: str  # Phred+33


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """What became of one pair. Of one that did not merge, the figures describe the best candidate, if it had any."""

    outcome: str  # "merged", "unmerged" or "discarded"
    reason: str
    merged: Read | None
    mates: tuple[Read, Read] | None  # as they were read, if the pair did not merge
    length: int | None
    overlap: int | None
    mismatches: int | None
    confidence: float | None  # only the `bayes` method gives one


# Puts all of a block's reads into one channel, in order.
EVERY_READ = Output((os.devnull,), EVERY_PAIR)


def results_from(text: bytes, verdicts: bytes) -> Iterator[Result]:
    """Make results from copies of a block's first channel and of its results."""
    reads = _reads_in(text)
    for at in range(0, len(verdicts), _VERDICT_BYTES):
        verdict = structures.Result.from_buffer_copy(verdicts, at)
        outcome, reason = _WORDS[verdict.outcome]
        has_length = verdict.length >= 0
        yield Result(
            outcome=outcome,
            reason=reason,
            merged=next(reads) if outcome == "merged" else None,
            mates=None if outcome == "merged" else (next(reads), next(reads)),
            length=verdict.length if has_length else None,
            overlap=verdict.overlap if has_length else None,
            mismatches=verdict.mismatches if has_length else None,
            confidence=verdict.confidence if verdict.confidence != NO_CONFIDENCE else None,
        )


def _reads_in(text: bytes) -> Iterator[Read]:
    lines = (line[:-1].decode("utf-8", "surrogateescape") for line in io.BytesIO(text))
    for header, sequence, _, qualities in zip(lines, lines, lines, lines, strict=True):
        yield Read(header[1:], sequence, qualities)
