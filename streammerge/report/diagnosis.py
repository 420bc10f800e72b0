"""Why a run lost pairs, and what to try: its counts go in, and findings come out."""

from typing import NamedTuple

from streammerge.options import Options
from streammerge.report.statistics import FATE_OF_REASON, Statistics
from streammerge.report.wording import MOST, percent, reasons_of, success

_NOTABLE = 0.1  # the share of the pairs that one reason must cost to be worth advice
_NEXT_TO_NONE = 0.01
_AMPLICON_PEAK = 0.2  # the share of the merged pairs that have the median length
_NOTABLE_DIMERS, _LONGEST_DIMER = 0.05, 100


class Finding(NamedTuple):
    cause: str
    remedy: str


_FINDINGS = {
    "no_overlap": Finding(
        "Where no overlap was found, the fragment is probably longer than the two reads together.",
        "If the reads were quality-trimmed, use the untrimmed ones.",
    ),
    "weak_overlap": Finding(
        "Many overlaps are short, or lie in the reads' poor ends.",
        "A laxer threshold (--confidence, or the method's own) merges more of them, and more of them wrongly.",
    ),
    "ambiguous": Finding(
        "Many fragments are repetitive, so that several lengths fit.",
        "Keep these as pairs: a guess would often be wrong.",
    ),
    "mismatched": Finding("The mates often disagree where they overlap.", "See where they differ with --alignments."),
    "short_overlap": Finding("Many overlaps are shorter than the minimum.", "Lower --min-overlap."),
    "length_out_of_range": Finding(
        "Many fragments are outside the lengths that the method accepts.", "Widen its limits with --parameter."
    ),
    "adapter_mismatch": Finding(
        "Many pairs overlap, but do not run on into the adapters that were named or learnt.",
        "Check the adapters with 'streammerge learn'. If they are right, these fragments begin and end with a repeat.",
    ),
    "adapter_dimer": Finding(
        "The library holds many adapter dimers.", "No option recovers them: clean up the library by size."
    ),
    "unconfirmed": Finding(
        "The run's k-mers confirm few overlaps, as at low coverage.", "Use --extend-mode fallback, or drop --extend."
    ),
    "unseen_kmers": Finding("Coverage may be too low for the k-mer filter.", "Lower --kmer-filter, or drop it."),
    "too_short": Finding("Many fragments are shorter than --min-length.", "Lower it, unless these are primer dimers."),
    "too_long": Finding("Many fragments are longer than --max-length.", "Raise it, unless these are off target."),
    "too_many_n": Finding("Many reads have unknown bases, as after a failed cycle.", "Raise --max-n."),
    "too_many_errors": Finding("Many reads are of poor quality.", "Raise --max-expected-errors."),
}
_PEAR_LIMITS = {"too_short": "min_trimmed_length", "too_many_n": "max_n_fraction"}
_NOTHING_READ = Finding("The input held no reads.", "Check the file names, and the step that made the files.")
_NOT_FACING = " If the mates should overlap, check that R2 has not been reverse-complemented."


def diagnose(statistics: Statistics, options: Options) -> list[Finding]:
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
    return [_finding_for(reason, statistics, options) for reason in notable] + _short_products(statistics)


def _short_products(statistics: Statistics) -> list[Finding]:
    """In an amplicon run, where one length stands out, much shorter fragments merge well but are seldom wanted."""
    lengths, median = statistics.lengths, statistics.median_length
    if not median or lengths[median] < _AMPLICON_PEAK * statistics.merged:
        return []
    limit = min(median // 2, _LONGEST_DIMER)
    short = sum(count for length, count in lengths.items() if length < limit)
    if short < max(_NOTABLE_DIMERS * statistics.merged, 2):
        return []
    cause = f"{percent(short, statistics.merged)} of the fragments are under {limit} bp, and may be primer dimers."
    return [Finding(cause, f"To drop them, add --min-length {limit}.")]


def _finding_for(reason: str, statistics: Statistics, options: Options) -> Finding:
    cause, remedy = _FINDINGS[reason]
    if reason == "no_overlap" and statistics.merged < _NEXT_TO_NONE * statistics.pairs:
        remedy += _NOT_FACING
    if options.method == "pear" and reason in _PEAR_LIMITS and not (options.min_length or options.max_n is not None):
        return Finding("PEAR's own filter discards many unmerged pairs.", f"Relax -p {_PEAR_LIMITS[reason]}.")
    untried = _untried_options(reason, statistics.task, options)
    return Finding(cause, f"Try {' or '.join(untried)}. {remedy}" if untried else remedy)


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
