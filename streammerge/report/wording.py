"""A run's numbers in plain words: what became of the pairs."""

from streammerge.report.statistics import FATE_OF_REASON, Statistics, overhangs_are_adapters, trimming_of, truly_merged

_REASONS = {
    "overlapped": "the mates overlap",
    "bridged": "the gap was bridged with k-mers",
    "joined": "no overlap, so put end to end across Ns",
    "no_overlap": "no overlap found",
    "weak_overlap": "overlap too short or noisy to be sure of",
    "ambiguous": "several overlaps fit, as in a repeat",
    "mismatched": "too many mismatches in the overlap",
    "short_overlap": "overlap below the minimum",
    "length_out_of_range": "fragment length outside the method's range",
    "adapter_mismatch": "the overhangs are not the adapters named or learnt",
    "adapter_dimer": "adapter dimer, with no fragment",
    "unconfirmed": "overlap not confirmed by k-mers",
    "unseen_kmers": "merging would make k-mers that the run lacks",
    "blank_read": "a read is empty, masked (all N) or dark (all G)",
    "indel": "an insertion or deletion between the mates",
    "adapter_inside": "the mates overlap only after reading through an adapter",
    "too_short": "shorter than --min-length",
    "too_long": "longer than --max-length",
    "too_many_n": "more Ns than --max-n",
    "too_many_errors": "more errors than --max-expected-errors",
    "no_primer": "a mate lacks its primer",
    "primer_dimer": "primer dimer, with next to nothing between the primers",
    "nothing_left": "nothing is left once the ends are cut",
}
_FATES = {
    "merge": {"merged": "merged", "unmerged": "not merged", "discarded": "discarded"},
    "trim": {"merged": "overlap found", "unmerged": "no sure overlap", "discarded": "discarded"},
    "correct": {"merged": "corrected", "unmerged": "left unchanged", "discarded": "discarded"},
}

MOST, FEW = 0.8, 0.5  # shares of the pairs merged


def describe_reason(reason: str) -> str:
    return _REASONS[reason]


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
    """Those that occurred, commonest first."""
    found = [item for item in statistics.reasons.items() if item[1] and FATE_OF_REASON[item[0]] == fate]
    return sorted(found, key=lambda item: -item[1])


def describe_outcome(reason: str, task: str) -> str:
    """The fate, in which joined pairs stand apart from merged ones."""
    return "joined" if reason == "joined" else describe_fate(FATE_OF_REASON[reason], task)


def with_adapter(statistics: Statistics) -> int:
    trimming = trimming_of(statistics)
    without_overlap = trimming.adapter_without_overlap if trimming else 0
    return statistics.read_through + statistics.reasons.get("adapter_dimer", 0) + without_overlap


def other_cuts(statistics: Statistics) -> list[tuple[int, str]]:
    """Counts of pairs, with what was done to them besides their outcome."""
    trimming = trimming_of(statistics)
    if not trimming:
        return []
    cuts = [
        (trimming.adapter_without_overlap, "adapter was cut without an overlap"),
        (trimming.poly_g, "a poly-G tail was cut"),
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
    return f"{headline} Joined without an overlap: {joined:,} ({percent(joined, pairs)})." if joined else headline
