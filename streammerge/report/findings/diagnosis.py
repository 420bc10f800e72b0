"""Why a run lost pairs, or may have written wrong ones, and what to do: its counts go in, and findings come out.

A cause is named only if the reads show it. No remedy may lead to wrong reads. docs/reports.md lists the codes.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from streammerge.chemistry.adapters import kit_name
from streammerge.messages import MAIN_NAMES, FlagNames, Message, code_of
from streammerge.methods import METHODS
from streammerge.options import Options
from streammerge.outcomes import OUTCOMES, Outcome, Trait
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
_WITHOUT_OVERLAP = [row.reason for row in Outcome if Trait.UNEXPLAINED in row.traits or row is Outcome.JOINED]


class Finding(NamedTuple):
    code: str
    cause: Message
    remedy: Message

    @property
    def text(self) -> Message:
        return Message(self.code, "{cause} {remedy}", cause=self.cause, remedy=self.remedy)


def _finding(code: str, cause: str, remedy: str, **values: Any) -> Finding:
    """Make a finding from two templates of messages."""
    return Finding(code, Message(code, cause, **values), Message(code, remedy, **values))


_PEAR_LIMITS = {"too_short": "min_trimmed_length", "too_many_n": "max_n_fraction"}

_NO_READS = _finding("no_reads", "The input held no reads.", "Check the file names, and the step that made the files.")
_NO_PAIRS = _finding("no_pairs", "No read had a mate.", "Check that R1 and R2 are both there, and of one sample.")
_SWAPPED = _finding(
    "swapped_mates",
    "R1 and R2 seem to be swapped, so merged reads are on the other strand.",
    "If the strand matters, give the two the other way round.",
)
_COPY = _finding(
    "r2_is_copy_of_r1",
    "R2 is a copy of R1: the two inputs hold the same reads.",
    "Find the real R2. If the run was single-end, there is nothing to merge.",
)
_REVERSED = _finding(
    "r2_reverse_complemented",
    "One mate, usually R2, has been reverse-complemented: the two overlap only as they stand, on one strand.",
    "Use the reads as they were sequenced, or reverse-complement that mate again with 'seqtk seq -r'. Doing that "
    "to the other one, or joining them, would write wrong reads.",
)
_BOTH_REVERSED = _finding(
    "both_reverse_complemented",
    "Both mates seem to have been reverse-complemented upstream, so the reads that are written are wrong: they keep "
    "their adapters, or hold only the overlap.",
    "Use the reads as they were sequenced, or reverse-complement both files again with 'seqtk seq -r'.",
)
_SHORT_OVERLAPS = "Many mates overlap by only a few bases, too few to be sure of in one pair."
_ONE_SHORT_MATCH = (
    "The mates end in the same few bases, but nearly always the same ones. In one amplicon, that may well be chance."
)
_TRIMMED = _finding(
    "trimmed_reads",
    "The reads are of uneven length, so they were trimmed upstream, which can cut the overlap away.",
    "Merge the untrimmed reads: merging cuts adapters, and mends poor ends.",
)
_FAILED_ENDS = _finding(
    "failed_ends",
    "Many reads end in poly-G or useless cycles, which can hide an overlap.",
    "Keep these as pairs.[ {html} shows the cycle at which the reads fail.]",
)
_NOISY = "Many mates seem to overlap, but differ too often to be sure of."
_UNEXPLAINED = _finding(
    "no_cause_found",
    "No cause was found for the pairs that do not overlap.",
    "Check that R1 and R2 are from the same sample[, and look at a few with {head:20} {alignments:FILE}].",
)
_BOTH_STRANDS = _finding(
    "mixed_orientation",
    "R1 has primer 1 in some pairs and primer 2 in others, so the pairs that are written lie on both strands.",
    "A denoiser would find each sequence twice: orient its results, or merge the pairs, which puts them on one strand.",
)
_NO_PRIMERS, _INDEX_READ = "primers_not_found", "index_read"
_TOO_LONG = "The fragments that did not merge seem to be longer than the two reads together."


def diagnose(statistics: Statistics, options: Options, names: FlagNames = MAIN_NAMES) -> list[Finding]:
    """The findings in a front end's words: faults of the input, and then the losses, the costliest first."""
    found = _findings(statistics, options)
    return [Finding(code, cause.worded(names), remedy.worded(names)) for code, cause, remedy in found]


def beyond_notices(findings: Iterable[Finding], notices: Iterable[str]) -> list[Finding]:
    """The findings that were not given as notices already."""
    given = set(map(code_of, notices))
    return [finding for finding in findings if finding.code not in given]


def _findings(statistics: Statistics, options: Options) -> list[Finding]:
    if not statistics.pairs:
        return [_NO_PAIRS if statistics.orphans else _NO_READS]
    faults, losses = input_faults(statistics), []
    for reason, count in statistics.reasons.items():
        outcome = OUTCOMES[reason]
        applies = outcome.cause and (statistics.task != "trim" or Trait.COSTS_TRIM in outcome.traits)
        if applies and _is_notable(count, statistics.pairs):
            losses.append((count, _loss(outcome, statistics, options)))
    lacking_primers = _lacking_primers(statistics)
    are_primers_explained = any(fault.code in (_NO_PRIMERS, _REVERSED.code, _BOTH_REVERSED.code) for fault in faults)
    if _is_notable(lacking_primers, statistics.pairs) and not are_primers_explained:
        losses.append((lacking_primers, _missing_primers(statistics, are_all_missing=False)))
    without_overlap = sum(statistics.reasons.get(reason, 0) for reason in _WITHOUT_OVERLAP)
    is_worth_explaining = (
        _is_notable(without_overlap, statistics.pairs) and truly_merged(statistics) < _HEALTHY * statistics.pairs
    )
    are_mates_wrong = any(
        fault.code in (_COPY.code, _REVERSED.code, _BOTH_REVERSED.code, _INDEX_READ) for fault in faults
    )
    if is_worth_explaining and statistics.task != "trim" and not are_mates_wrong:
        losses += [(without_overlap, finding) for finding in _explain_missing_overlaps(statistics, options)]
    of_loci = _of_loci(statistics)
    if any(finding.code == "poor_locus" for finding in of_loci):  # which is the cause
        losses = [loss for loss in losses if loss[1] is not _UNEXPLAINED]
    trimming = trimming_of(statistics)
    short = [] if trimming and len(trimming.loci) > 1 else _short_products(statistics)  # a locus may well be short
    costliest_first = [finding for _, finding in sorted(losses, key=lambda loss: -loss[0])]
    return faults + _doubtful_merges(statistics, options) + costliest_first + of_loci + short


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
        faults.append(_finding(_INDEX_READ, cause, "Give the real mate in its place: it may be named R3."))
    if evidence.overhangs >= _LEAST_OVERHANGS * evidence.pairs and not overhangs_are_adapters(statistics):
        faults.append(_unknown_overhangs(evidence, statistics.task))
    if lacks_primers and _REVERSED not in faults:
        faults.append(_missing_primers(statistics, are_all_missing=True))
    if statistics.task != "merge" and _has_both_orientations(statistics):
        faults.append(_BOTH_STRANDS)
    return faults


def _are_both_reversed(statistics: Statistics, evidence: Evidence) -> bool:
    """Whether both mates were reverse-complemented. Short fragments then start with adapter, and long ones overhang."""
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
    return trimming is not None and _is_notable(min(trimming.counts.turned, found - trimming.counts.turned), found)


def _lacking_primers(statistics: Statistics) -> int:
    """The pairs that lack a primer. Where those are kept, they have other reasons."""
    found = statistics.primers.values()
    if not found or not (trimming := trimming_of(statistics)):
        return statistics.reasons.get("no_primer", 0)
    # A dimer between two loci has primers, though no locus. An older report does not say how many there are.
    within_loci = sum(reasons.get("primer_dimer", 0) for reasons in trimming.loci.values())
    between_loci = statistics.reasons.get("primer_dimer", 0) - within_loci if trimming.loci else 0
    return statistics.pairs - sum(found) - between_loci


def _of_loci(statistics: Statistics) -> list[Finding]:
    if not (trimming := trimming_of(statistics)) or len(trimming.loci) < 2:
        return []
    from streammerge.report.findings.loci import empty_loci, poor_loci

    found = []
    if names := empty_loci(trimming.loci):
        remedy = "Check those primers against the order form. If they are right, the locus did not amplify."
        found.append(_finding("empty_locus", "No pair has the primers of {names}.", remedy, names=names))
    if statistics.task != "trim" and (poor := poor_loci(trimming.loci)):
        remedy = (
            "A locus that is longer than both reads together cannot merge. Do not compare these counts with others."
        )
        found.append(_finding("poor_locus", "Some loci merge far less than the rest: {poor}.", remedy, poor=poor))
    return found


def _missing_primers(statistics: Statistics, are_all_missing: bool) -> Finding:
    from streammerge.report.findings.primers import describe_starts, explain_missing_primers

    trimming = trimming_of(statistics)
    missing = trimming.missing_primers if trimming else MissingPrimers()
    (shown, remedy), starts = explain_missing_primers(missing, are_all_missing), describe_starts(missing)
    if are_all_missing:
        return _finding(_NO_PRIMERS, f"Hardly any pairs have both primers. {shown}", remedy, starts=starts)
    return _finding("no_primer", f"Many pairs lack a primer. {shown}", remedy, starts=starts)


def _unknown_overhangs(evidence: Evidence, task: str) -> Finding:
    cause = (
        f"The bases {'past' if task == 'correct' else 'that were cut past'} the other mate's start are no known adapter"
    )
    clipped = " Only if the reads' starts lost bases of the fragment itself upstream, add {keep_overhangs}."
    if_clipped = "" if task == "correct" else clipped
    if evidence.long_overhangs >= _MOST * evidence.overhangs:
        if_clipped += " If both files were reverse-complemented upstream, the reads are wrong: undo that."
    starts = enumerate(evidence.overhang_consensus, 1)
    seen = [f"{bases} in R{mate}" for mate, bases in starts if bases and not kit_name(bases, "")]
    if seen:
        remedy = f"That is as it should be for a primer, a UMI or a custom adapter.{if_clipped}"
        return _finding("unknown_overhangs", f"{cause}: they start {' and '.join(seen)}.", remedy)
    remedy = f"That is as it should be for a UMI, or for primers that were cut upstream.{if_clipped}"
    variety = "" if evidence.are_overhangs_short else ", and differ from pair to pair"
    return _finding("unknown_overhangs", f"{cause}{variety}.", remedy)


def _loss(outcome: Outcome, statistics: Statistics, options: Options) -> Finding:
    from streammerge.report import wording  # a quiet run does not import it

    reason, count, cause = outcome.reason, statistics.reasons[outcome.reason], outcome.cause
    if options.method == "pear" and reason in _PEAR_LIMITS and not (options.min_length or options.max_n is not None):
        cause = f"PEAR's own filter, {_PEAR_LIMITS[reason]}, removed {{pairs}} that did not merge."
    pairs = f"{wording.counted(count, 'pair')} ({wording.percent(count, statistics.pairs)})"
    limit = outcome.limit and getattr(options, outcome.limit)
    return _finding(reason, cause, outcome.remedy, pairs=pairs, limit=limit)


def _explain_missing_overlaps(statistics: Statistics, options: Options) -> list[Finding]:
    evidence = evidence_of(statistics)
    if not evidence or not evidence.unmerged:
        return [_UNEXPLAINED]
    if findings := list(_signs_of_overlap(statistics, evidence, options)):
        return findings
    if not _are_too_long(statistics, evidence):
        return [_UNEXPLAINED]
    return [_finding("fragments_too_long", _TOO_LONG, _remedy_for_long_fragments(statistics, evidence, options))]


def _signs_of_overlap(statistics: Statistics, evidence: Evidence, options: Options) -> Iterator[Finding]:
    reasons = statistics.reasons
    doubtful = reasons.get("weak_overlap", 0) + reasons.get("mismatched", 0)
    is_doubt_common = _is_notable(doubtful, statistics.pairs)
    are_many = sum(evidence.short_overlaps) >= max(_MANY_SHORT_OVERLAPS * evidence.unmerged, _LEAST_SIGNS)
    beyond_chance = max(_LEAST_SIGNS, 5 * _CHANCE_SHORT_OVERLAP * evidence.unmerged, sum(evidence.short_overlaps) / 2)
    is_repetitive = reasons.get("ambiguous", 0) > doubtful  # the ends of a repeat match by a few bases too
    if evidence.different_short_overlaps >= beyond_chance and (are_many or is_doubt_common) and not is_repetitive:
        yield _finding("short_overlaps", _SHORT_OVERLAPS, _remedy_for_short_overlaps(options))
    elif are_many and not is_repetitive:
        yield _finding("one_short_match", _ONE_SHORT_MATCH, _remedy_for_one_short_match(options))
    elif is_doubt_common and METHODS[options.method].has_confidence:  # other methods call any chance match doubtful
        yield _finding("noisy_overlaps", _NOISY, _remedy_for_noise(statistics, options))
    if evidence.trimmed >= max(_EXPLAINS * evidence.unmerged, _LEAST_SIGNS):
        yield _TRIMMED
    if evidence.failed_ends >= max(_MOST * evidence.unmerged, _LEAST_SIGNS):
        yield _FAILED_ENDS


def _remedy_for_noise(statistics: Statistics, options: Options) -> str:
    if options.profile is None and statistics.pairs >= _LEAST_TO_LEARN:
        return "{profile:auto} learns the run's true error rates and lengths, and merges those that these explain."
    return "Keep these as pairs.[ {alignments} shows where they differ.]"


def _remedy_for_one_short_match(options: Options) -> str:
    if options.expect_length is not None:
        return "Too few bases agree at the length in {expect_length}. Check that it includes the primers."
    remedy = "If you know the amplicon's length, give it with {expect_length}: pairs then merge if that length fits."
    return remedy if METHODS[options.method].has_confidence else "Use {method:bayes}. " + remedy


def _remedy_for_short_overlaps(options: Options) -> str:
    offers = [
        *(["{expect_length} with your amplicon's length"] if options.expect_length is None else []),
        *(["{profile:auto}"] if options.profile is None else []),
    ]
    method = "" if METHODS[options.method].has_confidence else "{method:bayes}, with "
    advice = f"Use {method}{', or '.join(offers)}. " if offers else ""
    return f"{advice}Do not join them, which would write those bases twice."


def _are_too_long(statistics: Statistics, evidence: Evidence) -> bool:
    """Whether nothing merges, or the merged lengths run up to the longest that the reads can cover."""
    merged, longest = truly_merged(statistics), evidence.bases / evidence.unmerged
    if (trimming := trimming_of(statistics)) and statistics.merged:
        longest -= trimming.counts.start_bases / statistics.merged
    near_longest = sum(count for length, count in statistics.lengths.items() if 0 < longest - length <= _NEAR_LONGEST)
    return merged < _NEXT_TO_NONE * statistics.pairs or near_longest >= _NEXT_TO_NONE * statistics.pairs


def _remedy_for_long_fragments(statistics: Statistics, evidence: Evidence, options: Options) -> str:
    if statistics.task != "merge":
        return "Only mates that overlap can be corrected."
    if options.join_unmerged is not None:
        return "They were joined across Ns, so their true length is unknown."
    if evidence.likeness > _AMPLICON_LIKENESS:
        return "These reads are amplicons: {join_unmerged:10} writes each pair as one read, with Ns for the gap."
    if options.extend or options.follow or evidence.likeness > _SHOTGUN_LIKENESS:
        return "Keep them as pairs[, with {unmerged}]."
    return (
        "Where the genome is covered ten times or more, {extend:50} bridges the gaps. "
        "Or keep the pairs[, with {unmerged}]."
    )


def _doubtful_merges(statistics: Statistics, options: Options) -> list[Finding]:
    """Warn of merges that all rest on a few bases. If those match by chance, every copy of an amplicon is wrong."""
    overlaps = {overlap: count for overlap, count in statistics.overlaps.items() if overlap}
    commonest = max(overlaps, key=overlaps.__getitem__, default=0)
    is_dominant = commonest and overlaps[commonest] >= max(_NEARLY_ALL * sum(overlaps.values()), _LEAST_SIGNS)
    if not is_dominant or commonest > _CHANCE_OVERLAP or options.expect_length is not None:
        return []
    cause = f"Nearly all the merges rest on an overlap of {commonest} bases. In one amplicon, that may be chance."
    remedy = "Check their length. If the amplicon is longer, {min_overlap:{longer}} refuses them."
    return [_finding("one_short_overlap", cause, remedy, longer=commonest + 1)]


def _short_products(statistics: Statistics) -> list[Finding]:
    """Point out fragments far shorter than a run's amplicon. They merge well, but are seldom wanted."""
    lengths, median = statistics.lengths, statistics.median_length
    if not median or lengths[median] < _AMPLICON_PEAK * statistics.merged:
        return []
    limit = min(median // 2, _LONGEST_DIMER)
    short = sum(count for length, count in lengths.items() if length < limit)
    if short < max(_NOTABLE_DIMERS * statistics.merged, _LEAST_SIGNS):
        return []
    cause = f"{short / statistics.merged:.1%} of the fragments are under {limit} bp, and may be primer dimers."
    return [_finding("short_products", cause, "To drop them, add {min_length:{limit}}.", limit=limit)]
