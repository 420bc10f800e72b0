"""Why a run lost pairs, or may have written wrong ones, and what to do: its counts go in, and findings come out.

A cause is named only if the reads show it. No remedy may lead to wrong reads. docs/reports.md lists the codes.
"""

from collections.abc import Iterator
from typing import NamedTuple

from streammerge.chemistry.adapters import kit_name
from streammerge.options import Options
from streammerge.report import wording
from streammerge.report.evidence import Evidence
from streammerge.report.statistics import Statistics, evidence_of, overhangs_are_adapters, trimming_of, truly_merged
from streammerge.report.trimming import MissingPrimers

_NOTABLE = 0.1  # the share of the pairs that one reason must cost to be a finding
_HEALTHY = 0.8  # the share merged from which the missing overlaps need no explanation
_NEXT_TO_NONE = 0.01
_MOST, _NEARLY_ALL = 0.5, 0.9
_EXPLAINS = 0.25  # the share of the unmerged pairs that must show a cause
_CHANCE_SHORT_OVERLAP = 0.002  # 4^-5 + 4^-6 + ..., and half as much again for uneven base composition
_MANY_SHORT_OVERLAPS = 0.15  # of the unmerged pairs
_LEAST_SIGNS = 10  # pairs; no finding rests on fewer
_LEAST_TO_LEARN = 1000  # pairs
_LEAST_OVERHANGS = 0.01  # of the pairs
# The chance that two reads start alike: at least the first in amplicons, and under the second in a shotgun library.
_AMPLICON_LIKENESS, _SHOTGUN_LIKENESS = 1 / 100, 1 / 2000
_CHANCE_OVERLAP = 9  # bases; longer matches come by chance in under one amplicon in a million
_NEAR_LONGEST = 40  # bases
_AMPLICON_PEAK = 0.2  # the share of the merged pairs that have the median length
_NOTABLE_DIMERS, _LONGEST_DIMER = 0.05, 100
_WITHOUT_OVERLAP = ("no_overlap", "weak_overlap", "mismatched")


class Finding(NamedTuple):
    code: str
    cause: str
    remedy: str

    @property
    def text(self) -> str:
        return f"{self.cause} {self.remedy}"


# Reasons that are their own explanation. Each finding's code is its reason.
_LOSSES = {
    "blank_read": (
        "Many pairs have a read that is empty, all N or all G.",
        "No option recovers them. bcl2fastq writes Ns for adapter dimers, and two-colour machines read darkness as G.",
    ),
    "indel": (
        "In many pairs the mates overlap but for an insertion or deletion, so the length is in doubt.",
        "Keep these as pairs: streammerge does not align across gaps.",
    ),
    "ambiguous": (
        "Many fragments are repetitive, so that several lengths fit.",
        "Keep these as pairs: a guess would often be wrong.",
    ),
    "adapter_mismatch": (
        "Many pairs overlap, but do not run on into the adapters that were named or learnt.",
        "Check the adapters with 'streammerge learn'. If they are right, these fragments begin and end with a repeat.",
    ),
    "adapter_dimer": (
        "The library holds many adapter dimers.",
        "No option recovers them: clean up the library by size.",
    ),
    "adapter_inside": (
        "Many pairs read through an adapter and overlap only after it, as dimers do beside a brighter cluster.",
        "No option recovers them: clean up the library by size.",
    ),
    "unconfirmed": (
        "The run's k-mers contradict many overlaps, as in repeats, or did not fit in memory.",
        "Keep these as pairs, unless a notice asks for more --memory.",
    ),
    "primer_dimer": ("The library holds many primer dimers.", "No option recovers them: clean up the library by size."),
}
# What each limit removed. The user chose it, and a laxer one lets worse reads through, so none is advised.
_LEFT_UNMERGED, _DISCARDED = "They are among the unmerged pairs.", "--discarded FILE shows them."
_LIMITS = {
    "short_overlap": ("The minimum overlap refused {pairs}, whose mates overlap by less.", _LEFT_UNMERGED),
    "length_out_of_range": ("The method's limits on length refused {pairs}.", _LEFT_UNMERGED),
    "unseen_kmers": ("--kmer-filter refused {pairs}, as it does where coverage is low.", _LEFT_UNMERGED),
    "too_short": ("--min-length removed {pairs}, as shorter than {min_length} bases.", _DISCARDED),
    "too_long": ("--max-length removed {pairs}, as longer than {max_length} bases.", _DISCARDED),
    "too_many_n": ("--max-n removed {pairs}, for more than {max_n} unknown bases.", _DISCARDED),
    "too_many_errors": ("--max-expected-errors removed {pairs}, as likely to have wrong bases.", _DISCARDED),
    "nothing_left": ("Cutting the ends removed {pairs}, of which nothing was left.", _DISCARDED),
}
_TRIMMING_LOSSES = ("blank_read", "adapter_mismatch", "adapter_dimer", "primer_dimer", "too_short", "too_long")
_PEAR_LIMITS = {"too_short": "min_trimmed_length", "too_many_n": "max_n_fraction"}

_NO_READS = Finding("no_reads", "The input held no reads.", "Check the file names, and the step that made the files.")
_NO_PAIRS = Finding("no_pairs", "No read had a mate.", "Check that R1 and R2 are both there, and of one sample.")
_SWAPPED = Finding(
    "swapped_mates",
    "R1 and R2 seem to be swapped, so merged reads are on the other strand.",
    "If the strand matters, give the two the other way round.",
)
_COPY = Finding(
    "r2_is_copy_of_r1",
    "R2 is a copy of R1: the two inputs hold the same reads.",
    "Find the real R2. If the run was single-end, there is nothing to merge.",
)
_REVERSED = Finding(
    "r2_reverse_complemented",
    "One mate, usually R2, has been reverse-complemented: the two overlap only if R2 is not turned round.",
    "Use the reads as they were sequenced, or turn that mate back with 'seqtk seq -r'. Turning the other one, "
    "or joining them, would write wrong reads.",
)
_BOTH_REVERSED = Finding(
    "both_reverse_complemented",
    "Both mates seem to have been reverse-complemented upstream, so the reads that are written are wrong: they keep "
    "their adapters, or hold only the overlap.",
    "Use the reads as they were sequenced, or turn both files back with 'seqtk seq -r'.",
)
_SHORT_OVERLAPS = "Many mates overlap by only a few bases, too few to be sure of in one pair."
_ONE_SHORT_MATCH = Finding(
    "one_short_match",
    "The mates end in the same few bases, but nearly always the same ones. In one amplicon, that may well be chance.",
    "If you know the amplicon's length, give it with --expect-length: pairs then merge if that length fits.",
)
_TRIMMED = Finding(
    "trimmed_reads",
    "The reads are of uneven length, so they were trimmed upstream, which can cut the overlap away.",
    "Merge the untrimmed reads: merging cuts adapters, and mends poor ends.",
)
_FAILED_ENDS = Finding(
    "failed_ends",
    "Many reads end in dark (all G) or useless cycles, which can hide an overlap.",
    "Keep these as pairs. --html shows the cycle at which the reads fail.",
)
_NOISY = Finding(
    "noisy_overlaps",
    "Many mates seem to overlap, but differ too often to be sure of.",
    "Keep these as pairs. --alignments shows where they differ.",
)
_UNEXPLAINED = Finding(
    "no_cause_found",
    "No cause was found for the pairs that do not overlap.",
    "Check that R1 and R2 are from the same sample, and look at a few with --head 20 --alignments FILE.",
)
_BOTH_STRANDS = Finding(
    "mixed_orientation",
    "R1 has primer 1 in some pairs and primer 2 in others, so the pairs that are written lie on both strands.",
    "A denoiser would find each sequence twice: orient its results, or merge the pairs, which puts them on one strand.",
)
_NO_PRIMERS, _INDEX_READ = "primers_not_found", "index_read"
_TOO_LONG = "The fragments that did not merge seem to be longer than the two reads together."


def diagnose(statistics: Statistics, options: Options) -> list[Finding]:
    """Faults of the input come first, and then the losses, the costliest first."""
    if not statistics.pairs:
        return [_NO_PAIRS if statistics.orphans else _NO_READS]
    faults, losses = input_faults(statistics), []
    for reason, count in statistics.reasons.items():
        applies = reason in (_TRIMMING_LOSSES if statistics.task == "trim" else _LOSSES | _LIMITS)
        if applies and _is_notable(count, statistics.pairs):
            losses.append((count, _loss(reason, statistics, options)))
    lacking_primers = _lacking_primers(statistics)
    are_primers_explained = any(fault.code in (_NO_PRIMERS, _REVERSED.code, _BOTH_REVERSED.code) for fault in faults)
    if _is_notable(lacking_primers, statistics.pairs) and not are_primers_explained:
        losses.append((lacking_primers, _missing_primers(statistics, are_all_missing=False)))
    without_overlap = sum(statistics.reasons.get(reason, 0) for reason in (*_WITHOUT_OVERLAP, "joined"))
    is_worth_explaining = (
        _is_notable(without_overlap, statistics.pairs) and truly_merged(statistics) < _HEALTHY * statistics.pairs
    )
    are_mates_wrong = any(
        fault.code in (_COPY.code, _REVERSED.code, _BOTH_REVERSED.code, _INDEX_READ) for fault in faults
    )
    if is_worth_explaining and statistics.task != "trim" and not are_mates_wrong:
        losses += [(without_overlap, finding) for finding in _explain_missing_overlaps(statistics, options)]
    costliest_first = [finding for _, finding in sorted(losses, key=lambda loss: -loss[0])]
    return faults + _doubtful_merges(statistics, options) + costliest_first + _short_products(statistics)


def _is_notable(count: int, pairs: int) -> bool:
    return count >= max(_NOTABLE * pairs, _LEAST_SIGNS)


def input_faults(statistics: Statistics) -> list[Finding]:
    """The findings that bear on whether the reads written are right. A run gives these as notices too."""
    evidence = evidence_of(statistics) or Evidence()
    if evidence.pairs < _LEAST_SIGNS:
        return []
    if evidence.copies >= _NEARLY_ALL * evidence.pairs:
        return [_COPY]
    if _are_both_reversed(statistics, evidence):
        return [_BOTH_REVERSED]
    faults = []
    by_adapters = evidence.swapped_adapters >= max(_LEAST_SIGNS, 9 * evidence.usual_adapters)
    lacks_primers = _lacking_primers(statistics) >= _NEARLY_ALL * statistics.pairs
    is_strand_set = statistics.primers and not lacks_primers and statistics.task == "merge"
    if (by_adapters or evidence.swapped_labels >= _NEARLY_ALL * evidence.pairs) and not is_strand_set:
        faults.append(_SWAPPED)
    are_many_unmerged = evidence.unmerged >= _NEARLY_ALL / 2 * evidence.pairs
    if are_many_unmerged and evidence.same_strand >= max(_NOTABLE * evidence.pairs, _LEAST_SIGNS / 2):
        faults.append(_REVERSED)
    if are_many_unmerged and (mate := evidence.index_read):
        cause = f"R{mate} is far shorter than its mate, and looks like an index or UMI read."
        faults.append(Finding(_INDEX_READ, cause, "Give the real mate in its place: it may be named R3."))
    if evidence.overhangs >= _LEAST_OVERHANGS * evidence.pairs and not overhangs_are_adapters(statistics):
        faults.append(_unknown_overhangs(evidence, statistics.task))
    if lacks_primers and _REVERSED not in faults:
        faults.append(_missing_primers(statistics, are_all_missing=True))
    if statistics.task != "merge" and _has_both_orientations(statistics):
        faults.append(_BOTH_STRANDS)
    return faults


def _are_both_reversed(statistics: Statistics, evidence: Evidence) -> bool:
    """Short fragments then start with adapter. Long ones seem to overhang, by far more than a UMI or a primer would."""
    if evidence.leading_adapters >= max(_LEAST_SIGNS, _LEAST_OVERHANGS * evidence.pairs, evidence.known_adapters):
        return True
    if evidence.overhangs < max(_LEAST_SIGNS, _LEAST_OVERHANGS * evidence.pairs) or overhangs_are_adapters(statistics):
        return False
    if evidence.rising_qualities >= _EXPLAINS * evidence.pairs:
        return True
    are_most_long = evidence.long_overhangs >= _MOST * evidence.overhangs
    all_overhang = statistics.read_through >= _MOST * truly_merged(statistics)
    return are_most_long and all_overhang and evidence.are_overhangs_varied


def _has_both_orientations(statistics: Statistics) -> bool:
    trimming, found = trimming_of(statistics), sum(statistics.primers.values())
    return trimming is not None and _is_notable(min(trimming.turned, found - trimming.turned), found)


def _lacking_primers(statistics: Statistics) -> int:
    """Under --keep-untrimmed, such pairs have other reasons."""
    found = statistics.primers.values()
    return statistics.pairs - sum(found) if found else statistics.reasons.get("no_primer", 0)


def _missing_primers(statistics: Statistics, are_all_missing: bool) -> Finding:
    from streammerge.report.findings.primers import explain_missing_primers

    trimming = trimming_of(statistics)
    missing = trimming.missing_primers if trimming else MissingPrimers()
    shown, remedy = explain_missing_primers(missing, are_all_missing)
    if are_all_missing:
        return Finding(_NO_PRIMERS, f"Hardly any pairs have both primers. {shown}".strip(), remedy)
    return Finding("no_primer", f"Many pairs lack a primer. {shown}".strip(), remedy)


def _unknown_overhangs(evidence: Evidence, task: str) -> Finding:
    cause = (
        f"The bases {'past' if task == 'correct' else 'that were cut past'} the other mate's start are no known adapter"
    )
    clipped = " Only if the reads' starts lost bases of the fragment itself upstream, add --keep-overhangs."
    if_clipped = "" if task == "correct" else clipped
    if evidence.long_overhangs >= _MOST * evidence.overhangs:
        if_clipped += " If both files were reverse-complemented upstream, the reads are wrong: turn them back."
    starts = enumerate(evidence.overhang_consensus, 1)
    seen = [f"{bases} in R{mate}" for mate, bases in starts if bases and not kit_name(bases, "")]
    if seen:
        remedy = f"That is as it should be for a primer, a UMI or a custom adapter.{if_clipped}"
        return Finding("unknown_overhangs", f"{cause}: they start {' and '.join(seen)}.", remedy)
    remedy = f"That is as it should be for a UMI, or for primers that were cut upstream.{if_clipped}"
    variety = "" if evidence.are_overhangs_short else ", and differ from pair to pair"
    return Finding("unknown_overhangs", f"{cause}{variety}.", remedy)


def _loss(reason: str, statistics: Statistics, options: Options) -> Finding:
    if reason in _LOSSES:
        return Finding(reason, *_LOSSES[reason])
    count, (cause, remedy) = statistics.reasons[reason], _LIMITS[reason]
    if options.method == "pear" and reason in _PEAR_LIMITS and not (options.min_length or options.max_n is not None):
        cause = f"PEAR's own filter, {_PEAR_LIMITS[reason]}, removed {{pairs}} that did not merge."
    pairs = f"{wording.counted(count, 'pair')} ({wording.percent(count, statistics.pairs)})"
    return Finding(reason, cause.format(pairs=pairs, **vars(options)), remedy)


def _explain_missing_overlaps(statistics: Statistics, options: Options) -> list[Finding]:
    evidence = evidence_of(statistics)
    if not evidence or not evidence.unmerged:
        return [_UNEXPLAINED]
    if findings := list(_signs_of_overlap(statistics, evidence, options)):
        return findings
    if not _are_too_long(statistics, evidence):
        return [_UNEXPLAINED]
    return [Finding("fragments_too_long", _TOO_LONG, _remedy_for_long_fragments(statistics, evidence, options))]


def _signs_of_overlap(statistics: Statistics, evidence: Evidence, options: Options) -> Iterator[Finding]:
    reasons = statistics.reasons
    doubtful = reasons.get("weak_overlap", 0) + reasons.get("mismatched", 0)
    is_doubt_common = _is_notable(doubtful, statistics.pairs)
    are_many = sum(evidence.short_overlaps) >= max(_MANY_SHORT_OVERLAPS * evidence.unmerged, _LEAST_SIGNS)
    beyond_chance = max(_LEAST_SIGNS, 5 * _CHANCE_SHORT_OVERLAP * evidence.unmerged, sum(evidence.short_overlaps) / 2)
    is_repetitive = reasons.get("ambiguous", 0) > doubtful  # the ends of a repeat match by a few bases too
    if evidence.different_short_overlaps >= beyond_chance and (are_many or is_doubt_common) and not is_repetitive:
        yield Finding("short_overlaps", _SHORT_OVERLAPS, _remedy_for_short_overlaps(options))
    elif are_many and not is_repetitive:
        yield _ONE_SHORT_MATCH._replace(remedy=_remedy_for_one_short_match(options))
    elif is_doubt_common and options.method == "bayes":  # other methods call any chance match doubtful
        yield _NOISY._replace(remedy=_remedy_for_noise(statistics, options))
    if evidence.trimmed >= max(_EXPLAINS * evidence.unmerged, _LEAST_SIGNS):
        yield _TRIMMED
    if evidence.failed_ends >= max(_MOST * evidence.unmerged, _LEAST_SIGNS):
        yield _FAILED_ENDS


def _remedy_for_noise(statistics: Statistics, options: Options) -> str:
    if options.profile is None and statistics.pairs >= _LEAST_TO_LEARN:
        return "--profile auto learns the run's true error rates and lengths, and merges those that these explain."
    return _NOISY.remedy


def _remedy_for_one_short_match(options: Options) -> str:
    if options.expect_length is not None:
        return "Too few bases agree at the length in --expect-length. Check that it includes the primers."
    return _ONE_SHORT_MATCH.remedy if options.method == "bayes" else f"Use --method bayes. {_ONE_SHORT_MATCH.remedy}"


def _remedy_for_short_overlaps(options: Options) -> str:
    offers = [
        *(["--expect-length with your amplicon's length"] if options.expect_length is None else []),
        *(["--profile auto"] if options.profile is None else []),
    ]
    method = "" if options.method == "bayes" else "--method bayes, with "
    advice = f"Use {method}{', or '.join(offers)}. " if offers else ""
    return f"{advice}Do not join them, which would write those bases twice."


def _are_too_long(statistics: Statistics, evidence: Evidence) -> bool:
    """Either nothing merges, or the merged lengths run up to the longest that the reads can cover."""
    merged, longest = truly_merged(statistics), evidence.bases / evidence.unmerged
    if (trimming := trimming_of(statistics)) and statistics.merged:
        longest -= trimming.start_bases / statistics.merged
    near_longest = sum(count for length, count in statistics.lengths.items() if 0 < longest - length <= _NEAR_LONGEST)
    return merged < _NEXT_TO_NONE * statistics.pairs or near_longest >= _NEXT_TO_NONE * statistics.pairs


def _remedy_for_long_fragments(statistics: Statistics, evidence: Evidence, options: Options) -> str:
    if statistics.task != "merge":
        return "Only mates that overlap can be corrected."
    if options.join_unmerged is not None:
        return "They were joined across Ns, so their true length is unknown."
    if evidence.likeness > _AMPLICON_LIKENESS:
        return "These reads are amplicons: --join-unmerged 10 writes each pair as one read, with Ns for the gap."
    if options.extend or options.follow or evidence.likeness > _SHOTGUN_LIKENESS:
        return "Keep them as pairs, with -u."
    return "Where the genome is covered ten times or more, --extend 50 bridges the gaps. Or keep the pairs, with -u."


def _doubtful_merges(statistics: Statistics, options: Options) -> list[Finding]:
    """A few bases seldom match by chance. Where they do in an amplicon, every copy of it merges wrongly."""
    overlaps = {overlap: count for overlap, count in statistics.overlaps.items() if overlap}
    commonest = max(overlaps, key=overlaps.__getitem__, default=0)
    is_dominant = commonest and overlaps[commonest] >= max(_NEARLY_ALL * sum(overlaps.values()), _LEAST_SIGNS)
    if not is_dominant or commonest > _CHANCE_OVERLAP or options.expect_length is not None:
        return []
    cause = f"Nearly all the merges rest on an overlap of {commonest} bases. In one amplicon, that may be chance."
    remedy = f"Check their length. If the amplicon is longer, --min-overlap {commonest + 1} refuses them."
    return [Finding("one_short_overlap", cause, remedy)]


def _short_products(statistics: Statistics) -> list[Finding]:
    """In an amplicon run, where one length stands out, much shorter fragments merge well but are seldom wanted."""
    lengths, median = statistics.lengths, statistics.median_length
    if not median or lengths[median] < _AMPLICON_PEAK * statistics.merged:
        return []
    limit = min(median // 2, _LONGEST_DIMER)
    short = sum(count for length, count in lengths.items() if length < limit)
    if short < max(_NOTABLE_DIMERS * statistics.merged, _LEAST_SIGNS):
        return []
    cause = f"{short / statistics.merged:.1%} of the fragments are under {limit} bp, and may be primer dimers."
    return [Finding("short_products", cause, f"To drop them, add --min-length {limit}.")]
