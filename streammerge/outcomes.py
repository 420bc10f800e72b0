"""The table of outcomes: all that can become of a pair. Code asks for an outcome's traits, and never for its place."""

from enum import IntEnum, IntFlag, auto


class Trait(IntFlag):
    NONE = 0
    ALIGNED = auto()  # the mates were placed on one fragment
    KNOWN_LENGTH = auto()  # the fragment's length is known, so its overhangs can be cut
    RETRIED = auto()  # trimming poor ends may give another outcome
    UNSURE = auto()  # no sure overlap was found, so k-mers may find the length
    UNEXPLAINED = auto()  # nothing shows why the mates do not merge, so an indel is sought
    DOUBTED = auto()  # the method has a candidate, and the pair may be joined if that is only a few bases
    COSTS_TRIM = auto()  # a loss for the trim command too
    DROP_IN_ONLY = auto()  # reports leave it out unless it occurs


FATES = MERGED, UNMERGED, DISCARDED = "merged", "unmerged", "discarded"

_PLACED = Trait.ALIGNED | Trait.KNOWN_LENGTH
_UNSURE = Trait.RETRIED | Trait.UNSURE
_KEEP_PAIRS = "They are among the unmerged pairs."
_SEE_DISCARDED = "[{discarded:FILE} shows them.]"
_CLEAN_UP = "No option recovers them: clean up the library by size."


class Outcome(IntEnum):
    """A row has the fate, the traits and a description. Its name in lower case is the reason that reports give.

    With a cause and a remedy, it is a finding when it costs many pairs. Those three are templates of messages, where
    {pairs} is the number lost, and {limit} the value of the option that the description names. That was the user's
    choice, so the remedy never advises a laxer one.
    """

    fate: str
    traits: Trait
    description: str
    cause: str
    remedy: str

    def __new__(cls, fate: str, traits: Trait, description: str, cause: str = "", remedy: str = "") -> "Outcome":
        assert fate in FATES
        row = int.__new__(cls, len(cls.__members__))
        row._value_ = int(row)
        row.fate, row.traits, row.description, row.cause, row.remedy = fate, traits, description, cause, remedy
        return row

    @property
    def reason(self) -> str:
        return self.name.lower()

    @property
    def limit(self) -> str:
        """The option that the description names, if any."""
        return self.description.partition("{")[2].partition("}")[0]

    # fmt: off
    OVERLAPPED = MERGED, _PLACED, "the mates overlap"
    BRIDGED = MERGED, _PLACED, "the gap was bridged with k-mers"
    JOINED = MERGED, Trait.NONE, "no overlap, so put end to end across Ns"

    NO_OVERLAP = UNMERGED, _UNSURE | Trait.UNEXPLAINED, "no overlap found"
    WEAK_OVERLAP = UNMERGED, _UNSURE | Trait.UNEXPLAINED | Trait.DOUBTED, "overlap too short or noisy to be sure of"
    AMBIGUOUS = (
        UNMERGED, _UNSURE | Trait.DOUBTED, "several overlaps fit, as in a repeat",
        "Many fragments are repetitive, so that several lengths fit.",
        "Keep these as pairs: a guess would often be wrong.",
    )
    MISMATCHED = UNMERGED, _UNSURE | Trait.UNEXPLAINED, "too many mismatches in the overlap"
    SHORT_OVERLAP = (
        UNMERGED, _UNSURE | Trait.DOUBTED, "overlap below the minimum",
        "The minimum overlap refused {pairs}, whose mates overlap by less.", _KEEP_PAIRS,
    )
    LENGTH_OUT_OF_RANGE = (
        UNMERGED, Trait.RETRIED, "fragment length outside the method's range",
        "The method's limits on length refused {pairs}.", _KEEP_PAIRS,
    )
    ADAPTER_MISMATCH = (
        UNMERGED, Trait.RETRIED | Trait.COSTS_TRIM, "the overhangs are not the adapters named or learnt",
        "Many pairs overlap, but do not run on into the adapters that were named or learnt.",
        "Check the adapters with 'streammerge learn'. If they are right, these fragments begin and end with a repeat.",
    )
    ADAPTER_DIMER = (
        UNMERGED, Trait.KNOWN_LENGTH | Trait.COSTS_TRIM, "adapter dimer, with no fragment",
        "The library holds many adapter dimers.", _CLEAN_UP,
    )
    UNCONFIRMED = (
        UNMERGED, Trait.NONE, "overlap not confirmed by k-mers",
        "The run's k-mers contradict many overlaps, as in repeats, or did not fit in memory.",
        "Keep these as pairs, unless a notice asks for more {memory}.",
    )
    UNSEEN_KMERS = (
        UNMERGED, Trait.NONE, "merging would make k-mers that the run lacks",
        "{kmer_filter} refused {pairs}, as it does where coverage is low.", _KEEP_PAIRS,
    )
    BLANK_READ = (
        UNMERGED, Trait.COSTS_TRIM, "a read is empty, masked (all N) or poly-G",
        "Many pairs have a read that is empty, all N or all G.",
        "No option recovers them. bcl2fastq writes Ns for adapter dimers, and two-colour machines Gs for no signal.",
    )
    INDEL = (
        UNMERGED, Trait.NONE, "an insertion or deletion between the mates",
        "In many pairs the mates overlap but for an insertion or deletion, so the length is in doubt.",
        "Keep these as pairs: streammerge does not align across gaps.",
    )
    ADAPTER_INSIDE = (
        UNMERGED, Trait.NONE, "the mates overlap only after reading through an adapter",
        "Many pairs read through an adapter and overlap only after it, as dimers do beside a brighter cluster.",
        _CLEAN_UP,
    )
    NOT_TRIED = UNMERGED, Trait.DROP_IN_ONLY, "too short or poor for BBMerge to try"

    TOO_SHORT = (
        DISCARDED, Trait.COSTS_TRIM, "shorter than {min_length}",
        "{min_length} removed {pairs}, as shorter than {limit} bases.", _SEE_DISCARDED,
    )
    TOO_LONG = (
        DISCARDED, Trait.COSTS_TRIM, "longer than {max_length}",
        "{max_length} removed {pairs}, as longer than {limit} bases.", _SEE_DISCARDED,
    )
    TOO_MANY_N = (
        DISCARDED, Trait.NONE, "more Ns than {max_n}",
        "{max_n} removed {pairs}, for more than {limit} unknown bases.", _SEE_DISCARDED,
    )
    TOO_MANY_ERRORS = (
        DISCARDED, Trait.NONE, "more errors than {max_expected_errors}",
        "{max_expected_errors} removed {pairs}, as likely to have wrong bases.", _SEE_DISCARDED,
    )
    HIGH_ERROR_RATE = (
        DISCARDED, Trait.NONE, "more errors for its length than {max_expected_error_rate}",
        "{max_expected_error_rate} removed {pairs}, as likely to have wrong bases.", _SEE_DISCARDED,
    )
    TOO_MANY_MISMATCHES = (
        DISCARDED, Trait.NONE, "the mates differ more than {max_mismatches}",
        "{max_mismatches} removed {pairs}, whose mates differ at more than {limit} bases.", _SEE_DISCARDED,
    )
    LOW_QUALITY = (
        DISCARDED, Trait.NONE, "a base below {min_quality}",
        "{min_quality} removed {pairs}, for a base below Q{limit}.", _SEE_DISCARDED,
    )
    NO_PRIMER = DISCARDED, Trait.NONE, "a mate lacks its primer"
    PRIMER_DIMER = (
        DISCARDED, Trait.COSTS_TRIM, "primer dimer, with next to nothing between the primers",
        "The library holds many primer dimers.", _CLEAN_UP,
    )
    NOTHING_LEFT = (
        DISCARDED, Trait.NONE, "nothing is left once the ends are cut",
        "Cutting the ends removed {pairs}, of which nothing was left.", _SEE_DISCARDED,
    )
    LONE_READ = DISCARDED, Trait.DROP_IN_ONLY, "a read of tab-delimited input with no mate"
    # fmt: on


OUTCOMES = {outcome.reason: outcome for outcome in Outcome}
