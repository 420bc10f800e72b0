"""Grades a merger's or a trimmer's output against the true fragments."""

from collections.abc import Mapping
from typing import NamedTuple

from benchmarks.readsets import ReadSet, read_text, records
from benchmarks.simulate import reverse_complement


class Grade(NamedTuple):
    """Counts of pairs. A merge is correct when it has the fragment's length; the rest were left unmerged."""

    pairs: int
    correct: int
    wrong: int

    @property
    def percent_correct(self) -> float:
        return 100 * self.correct / self.pairs

    @property
    def percent_wrong(self) -> float:
        return 100 * self.wrong / self.pairs

    def __str__(self) -> str:
        return format_rates(self.percent_correct, self.percent_wrong)


def format_rates(percent_correct: float, percent_wrong: float) -> str:
    return f"{percent_correct:.2f} / {percent_wrong:.3f}"


def grade(lengths: Mapping[bytes, int], merged: bytes) -> Grade:
    graded = [(name, len(bases)) for name, bases in records(merged) if name in lengths]
    if len(dict(graded)) < len(graded):
        raise ValueError("a pair was written twice")
    correct = sum(length == lengths[name] for name, length in graded)
    return Grade(len(lengths), correct, len(graded) - correct)


class BaseGrade(NamedTuple):
    """Counts in the merged reads of the right length. At a conflict the mates differ, and one has the true base."""

    bases: int
    wrong_bases: int
    conflicts: int
    miscalled: int

    def __str__(self) -> str:
        if not self.conflicts:
            return ""
        return f"{1000 * self.wrong_bases / self.bases:.2f} / {100 * self.miscalled / self.conflicts:.1f}"


def conflicts_of(reads: ReadSet) -> dict[bytes, list[int]]:
    """The places in each known fragment."""
    found = {}
    for (name, first), (_, second) in zip(records(read_text(reads.r1)), records(read_text(reads.r2)), strict=True):
        if fragment := reads.fragments.get(name):
            turned = reverse_complement(second[: len(fragment)])
            start = len(fragment) - len(turned)
            found[name] = [
                place
                for place, bases in enumerate(zip(first[start:], turned, strict=False), start)
                if bases[0] != bases[1] and fragment[place] in bases and ord("N") not in bases
            ]
    return found


def grade_bases(fragments: Mapping[bytes, bytes], conflicts: Mapping[bytes, list[int]], merged: bytes) -> BaseGrade:
    bases = wrong_bases = met = miscalled = 0
    for name, read in records(merged):
        if (fragment := fragments.get(name)) and len(read) == len(fragment):
            bases, met = bases + len(read), met + len(conflicts[name])
            if read != fragment:
                wrong_bases += sum(map(int.__ne__, read, fragment))
                miscalled += sum(read[place] != fragment[place] for place in conflicts[name])
    return BaseGrade(bases, wrong_bases, met, miscalled)


class TrimGrade(NamedTuple):
    with_adapter: int  # pairs that had some
    adapter_left: int  # pairs that still have some
    real_bases_cut: int


def grade_trimming(reads: ReadSet, output: bytes) -> TrimGrade:
    """The output has each pair's two mates, or its merged read. A pair that is missing has lost all its bases."""
    kept: dict[bytes, list[int]] = {}
    for name, bases in records(output):
        kept.setdefault(name, []).append(len(bases))
    with_adapter = adapter_left = real_bases_cut = 0
    for (name, first), (_, second) in zip(records(read_text(reads.r1)), records(read_text(reads.r2)), strict=True):
        if (fragment := reads.lengths.get(name)) is None:
            continue
        lit, after = [_lit_length(first), _lit_length(second)], kept.get(name, [0, 0])
        has_adapter = max(lit) > fragment
        with_adapter += has_adapter
        if len(after) == 1:
            adapter_left += has_adapter and after[0] > fragment
            real_bases_cut += max(min(fragment, sum(lit)) - after[0], 0)
        else:
            adapter_left += any(min(was, now) > fragment for was, now in zip(lit, after, strict=True))
            real_bases_cut += sum(max(min(was, fragment) - now, 0) for was, now in zip(lit, after, strict=True))
    return TrimGrade(with_adapter, adapter_left, real_bases_cut)


def _lit_length(read: bytes) -> int:
    """A closing run of 10 Gs or more is taken for darkness: neither adapter nor real."""
    lit = len(read.rstrip(b"G"))
    return lit if len(read) - lit >= 10 else len(read)
