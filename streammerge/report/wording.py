"""A run's numbers in plain words: what became of the pairs."""

from streammerge.errors import printable
from streammerge.messages import Message
from streammerge.outcomes import OUTCOMES
from streammerge.report.statistics import Statistics, overhangs_are_adapters, trimming_of, truly_merged

_FATES = {
    "merge": {"merged": "merged", "unmerged": "not merged", "discarded": "discarded"},
    "trim": {"merged": "overlap found", "unmerged": "no sure overlap", "discarded": "discarded"},
    "correct": {"merged": "corrected", "unmerged": "left unchanged", "discarded": "discarded"},
}

_WORTH_TELLING = 0.01  # of the pairs
MOST, FEW = 0.8, 0.5  # shares of the pairs merged


def describe_reason(reason: str) -> str:
    return Message(reason, OUTCOMES[reason].description)


def describe_fate(fate: str, task: str) -> str:
    return _FATES[task][fate]


def percent(part: float, whole: float) -> str:
    """Never 0% or 100% unless it is exactly that."""
    if not 0 < part < whole:
        return "100%" if part else "0%"
    share = part / whole
    return "<0.1%" if share < 0.0005 else ">99.9%" if share >= 0.9995 else f"{share:.1%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def reasons_of(statistics: Statistics, fate: str) -> list[tuple[str, int]]:
    """The reasons of this fate that occurred, commonest first."""
    found = [item for item in statistics.reasons.items() if item[1] and OUTCOMES[item[0]].fate == fate]
    return sorted(found, key=lambda item: -item[1])


def describe_outcome(reason: str, task: str) -> str:
    """The fate, in which joined pairs stand apart from merged ones."""
    return "joined" if reason == "joined" else describe_fate(OUTCOMES[reason].fate, task)


def with_adapter(statistics: Statistics) -> int:
    trimming = trimming_of(statistics)
    without_overlap = trimming.counts.adapter_without_overlap if trimming else 0
    return statistics.read_through + statistics.reasons.get("adapter_dimer", 0) + without_overlap


def other_cuts(statistics: Statistics) -> list[tuple[int, str]]:
    """Counts of pairs, with what was done to them besides their outcome."""
    trimming = trimming_of(statistics)
    if not trimming:
        return []
    cuts = [
        (trimming.counts.adapter_without_overlap, "adapter was cut without an overlap"),
        (trimming.counts.doubled_primers, "a primer came twice in a row, and both were cut"),
        (trimming.counts.poly_g, "a poly-G tail was cut"),
    ]
    return [cut for cut in cuts if cut[0]]


def success(statistics: Statistics) -> float:
    """The share of the pairs that the task did well by. A pair with no adapter to trim is no failure."""
    if not statistics.pairs:
        return 0.0
    if statistics.task == "trim":
        return 1 - (statistics.discarded + statistics.reasons.get("adapter_dimer", 0)) / statistics.pairs
    return statistics.merged / statistics.pairs


def verdict(statistics: Statistics) -> str:
    pairs, joined = statistics.pairs, statistics.reasons.get("joined", 0)
    if not pairs:
        return "No pairs were read."
    done = with_adapter(statistics) if statistics.task == "trim" else truly_merged(statistics)
    amount = f"{done:,} of {counted(pairs, 'pair')} ({percent(done, pairs)})"
    if statistics.task == "trim":
        return f"{'Adapters' if overhangs_are_adapters(statistics) else 'Overhangs'} were cut from {amount}."
    if statistics.task == "correct":
        return f"{amount} overlapped and were corrected."
    share = done / pairs
    how_many = "All" if share == 1 else "Most" if share >= MOST else "Many" if share >= FEW else "Few" if done else "No"
    headline = f"{how_many} pairs merged: {done:,} of {pairs:,} ({percent(done, pairs)})."
    if joined:
        headline += f" Joined without an overlap: {joined:,} ({percent(joined, pairs)})."
    return headline + losses(statistics.unmerged, statistics.discarded, pairs)


def losses(unmerged: int, discarded: int, pairs: int) -> str:
    """Follows a share merged, which would otherwise pass filtered pairs off as failures to merge."""
    if discarded < _WORTH_TELLING * pairs or not discarded:
        return ""
    return f" {percent(discarded, pairs)} were filtered out, and {percent(unmerged, pairs)} did not merge."


def table_cell(value: object) -> str:
    """Text stays in its cell, and is kept from being a formula in a spreadsheet."""
    text = "" if value is None else printable(str(value))
    return "'" + text if text.startswith(tuple('=+-@"')) else text
