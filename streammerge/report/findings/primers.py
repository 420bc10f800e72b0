"""Why pairs lack the primers that were given, in words."""

from streammerge.layout.trimming_structures import MAX_SPACER
from streammerge.report.trimming import MissingPrimers

_MOST = 0.5  # of the pairs that lack a primer
_SOME, _LEAST_PAIRS = 0.03, 3
_IF_GONE = "leave out {primer1} and {primer2}"


def explain_missing_primers(missing: MissingPrimers, are_all_missing: bool) -> tuple[str, str]:
    """Templates for what the reads show, and for the remedy. {starts} stands for `describe_starts`."""
    signs = {sign for sign, pairs in missing.signs.items() if pairs >= _MOST * missing.pairs}
    starts = "{starts}"
    if flipped := [f"{{primer{number}}}" for number in (1, 2) if f"primer{number}_reverse_complemented" in signs]:
        return (
            f"The reads start with the reverse complement of {' and '.join(flipped)}.",
            "Give each primer 5' to 3', as it was ordered.",
        )
    if "tailed" in signs:
        return (
            f"The reads have only the 3' part of a primer. {starts}",
            "Leave out any tail that it was ordered with, such as an adapter or Fluidigm's CS1.",
        )
    if "unpaired" in signs:
        return (
            "The mates start with primers that are not partners.",
            "Check that the two files list the primers in the same order. If so, these pairs span two amplicons.",
        )
    if "elsewhere" in signs:
        clip = f"{_clip_for(missing, 1)},{_clip_for(missing, 2)}"
        return (
            f"The primers are in the reads, but do not start within {MAX_SPACER} bases after any {{clip}}.",
            f"If a barcode or UMI comes before them, cut it with {{clip:{clip}}}.",
        )
    for number in (1, 2):
        if f"only_primer{number}" in signs and are_all_missing:
            return f"Only {{primer{number}}} is found. {starts}", f"Look up {{primer{3 - number}}} as it was ordered."
    with_one = sum(missing.signs.get(f"only_primer{number}", 0) for number in (1, 2))
    if are_all_missing and with_one >= max(_SOME * missing.pairs, _LEAST_PAIRS):
        return (
            "Some have one, as when amplicons were sheared.",
            "If so, use {keep_untrimmed}, which cuts each whole primer that starts a read. Parts of primers stay.",
        )
    if not are_all_missing:
        return starts, "They may be off target, PhiX, or misread in their first cycles.[ {discarded:FILE} shows them.]"
    if "shortened" in signs:
        cause = f"The primers seem to be gone already, since the reads are shorter by their length. {starts}"
        return cause, f"If so, {_IF_GONE}."
    if any(missing.starts):
        return starts, (
            "If these begin with other primers, give those as they were ordered: the bases shown do not mark their "
            f"ends. If this is the amplicon itself, the primers are gone already, or were never read: {_IF_GONE}."
        )
    return f"{starts} The primers seem to be gone already, unless these are other reads.", f"If so, {_IF_GONE}."


def _clip_for(missing: MissingPrimers, mate: int) -> int:
    """The bases before the earliest place at which this mate often has its primer. Any more pass for a spacer."""
    sign = f"r{mate}_primer_at_"
    places = {int(name.removeprefix(sign)): pairs for name, pairs in missing.signs.items() if name.startswith(sign)}
    return min((place for place, pairs in places.items() if pairs >= _SOME * missing.pairs), default=0)


def describe_starts(missing: MissingPrimers) -> str:
    seen = [
        f"R{mate} often starts {max(starts, key=starts.__getitem__)}"
        for mate, starts in enumerate(missing.starts, 1)
        if starts
    ]
    return f"{', and '.join(seen)}." if seen else "The reads have no common start." if missing.pairs else ""
