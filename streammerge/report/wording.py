"""A run's numbers in plain words: what became of the pairs, the likely cause of a loss, and what to try."""

from typing import NamedTuple

from streammerge.options import Options
from streammerge.report.statistics import FATE_OF_REASON, Statistics

_REASONS = {
    "overlapped": "the mates overlap",
    "bridged": "the gap was bridged with k-mers",
    "joined": "no overlap, so joined across Ns",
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
    "too_short": "shorter than --min-length",
    "too_long": "longer than --max-length",
    "too_many_n": "more Ns than --max-n",
    "too_many_errors": "more errors than --max-expected-errors",
}
_FATES = {
    "merge": {"merged": "merged", "unmerged": "not merged", "discarded": "discarded"},
    "trim": {"merged": "overlap found", "unmerged": "no sure overlap", "discarded": "discarded"},
    "correct": {"merged": "corrected", "unmerged": "left unchanged", "discarded": "discarded"},
}

MOST, FEW = 0.8, 0.5  # shares of the pairs merged
_NOTABLE = 0.1  # the share of the pairs that one reason must cost to be worth advice
_NEXT_TO_NONE = 0.01
_AMPLICON_PEAK = 0.2  # the share of the merged pairs that have the median length
_NOTABLE_DIMERS, _LONGEST_DIMER = 0.05, 100


class Advice(NamedTuple):
    cause: str
    remedy: str


_ADVICE = {
    "no_overlap": Advice(
        "Where no overlap was found, the fragment is probably longer than the two reads together.",
        "If the reads were quality-trimmed, use the untrimmed ones.",
    ),
    "weak_overlap": Advice(
        "Many overlaps are short, or lie in the reads' poor ends.",
        "A laxer threshold (--confidence, or the method's own) merges more of them, and more of them wrongly.",
    ),
    "ambiguous": Advice(
        "Many fragments are repetitive, so that several lengths fit.",
        "Keep these as pairs: a guess would often be wrong.",
    ),
    "mismatched": Advice("The mates often disagree where they overlap.", "See where they differ with --alignments."),
    "short_overlap": Advice("Many overlaps are shorter than the minimum.", "Lower --min-overlap."),
    "length_out_of_range": Advice(
        "Many fragments are outside the lengths that the method accepts.", "Widen its limits with --parameter."
    ),
    "adapter_mismatch": Advice(
        "Many pairs overlap, but do not run on into the adapters that were named or learnt.",
        "Check the adapters with 'streammerge learn'. If they are right, these fragments begin and end with a repeat.",
    ),
    "adapter_dimer": Advice(
        "The library holds many adapter dimers.", "No option recovers them: clean up the library by size."
    ),
    "unconfirmed": Advice(
        "The run's k-mers confirm few overlaps, as at low coverage.", "Use --extend-mode fallback, or drop --extend."
    ),
    "unseen_kmers": Advice("Coverage may be too low for the k-mer filter.", "Lower --kmer-filter, or drop it."),
    "too_short": Advice("Many fragments are shorter than --min-length.", "Lower it, unless these are primer dimers."),
    "too_long": Advice("Many fragments are longer than --max-length.", "Raise it, unless these are off target."),
    "too_many_n": Advice("Many reads have unknown bases, as after a failed cycle.", "Raise --max-n."),
    "too_many_errors": Advice("Many reads are of poor quality.", "Raise --max-expected-errors."),
}
_PEAR_LIMITS = {"too_short": "min_trimmed_length", "too_many_n": "max_n_fraction"}
_NOTHING_READ = Advice("The input held no reads.", "Check the file names, and the step that made the files.")
_NOT_FACING = " If the mates should overlap, check that R2 has not been reverse-complemented."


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


def with_adapter(statistics: Statistics) -> int:
    return statistics.read_through + statistics.reasons.get("adapter_dimer", 0)


def success(statistics: Statistics) -> float:
    """The share of the pairs that the task did well by. A pair with no adapter to trim is no failure."""
    if not statistics.pairs:
        return 0.0
    if statistics.task == "trim":
        return 1 - (statistics.discarded + statistics.reasons.get("adapter_dimer", 0)) / statistics.pairs
    return statistics.merged / statistics.pairs


def verdict(statistics: Statistics) -> str:
    pairs, share = statistics.pairs, success(statistics)
    if not pairs:
        return "No pairs were read."
    done = with_adapter(statistics) if statistics.task == "trim" else statistics.merged
    amount = f"{done:,} of {counted(pairs, 'pair')} ({percent(done, pairs)})"
    if statistics.task == "trim":
        return f"Adapters were cut from {amount}."
    if statistics.task == "correct":
        return f"{amount} overlapped and were corrected."
    verb = "merged or were joined" if statistics.reasons.get("joined") else "merged"
    how_many = "All" if share == 1 else "Most" if share >= MOST else "Many" if share >= FEW else "Few" if done else "No"
    return f"{how_many} pairs {verb}: {done:,} of {pairs:,} ({percent(done, pairs)})."


def advise(statistics: Statistics, options: Options) -> list[Advice]:
    """For each reason that cost a notable share of the pairs, costliest first."""
    if not statistics.pairs:
        return [_NOTHING_READ]
    losses = reasons_of(statistics, "unmerged") + reasons_of(statistics, "discarded")
    if statistics.task == "trim":
        losses = [loss for loss in losses if loss[0] == "adapter_dimer" or FATE_OF_REASON[loss[0]] == "discarded"]
    losses.sort(key=lambda loss: -loss[1])
    notable = [reason for reason, count in losses if count >= _NOTABLE * statistics.pairs]
    if not notable and success(statistics) < MOST:
        notable = [losses[0][0]]
    return [_advice_for(reason, statistics, options) for reason in notable] + _short_products(statistics)


def _short_products(statistics: Statistics) -> list[Advice]:
    """In an amplicon run, where one length stands out, much shorter fragments merge well but are seldom wanted."""
    lengths, median = statistics.lengths, statistics.median_length
    if not median or lengths[median] < _AMPLICON_PEAK * statistics.merged:
        return []
    limit = min(median // 2, _LONGEST_DIMER)
    short = sum(count for length, count in lengths.items() if length < limit)
    if short < max(_NOTABLE_DIMERS * statistics.merged, 2):
        return []
    cause = f"{percent(short, statistics.merged)} of the fragments are under {limit} bp, and may be primer dimers."
    return [Advice(cause, f"To drop them, add --min-length {limit}.")]


def _advice_for(reason: str, statistics: Statistics, options: Options) -> Advice:
    cause, remedy = _ADVICE[reason]
    if reason == "no_overlap" and statistics.merged < _NEXT_TO_NONE * statistics.pairs:
        remedy += _NOT_FACING
    if options.method == "pear" and reason in _PEAR_LIMITS and not (options.min_length or options.max_n is not None):
        return Advice("PEAR's own filter discards many unmerged pairs.", f"Relax -p {_PEAR_LIMITS[reason]}.")
    untried = _untried_options(reason, statistics.task, options)
    return Advice(cause, f"Try {' or '.join(untried)}. {remedy}" if untried else remedy)


def _untried_options(reason: str, task: str, options: Options) -> list[str]:
    """Only those that this command has, and that the run did not use."""
    is_gap, is_noise = reason == "no_overlap" and task == "merge", reason in ("weak_overlap", "mismatched")
    offers = {
        "--extend 50 (shotgun reads)": is_gap and not options.extend and not options.follow,
        "--join-unmerged 10 (amplicons)": is_gap and options.join_unmerged is None,
        "--profile auto": reason in ("weak_overlap", "ambiguous") and options.method == "bayes" and not options.profile,
        "--trim-quality 10": is_noise and not options.trim_quality,
        "--method bayes": reason in ("no_overlap", "mismatched") and options.method != "bayes",
    }
    return [option for option, applies in offers.items() if applies]
