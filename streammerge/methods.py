"""The table of methods. A new method is a row here and a module in `kernels/methods`."""

import ctypes
import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from streammerge.errors import UsageError, printable
from streammerge.layout.codes import MAX_QUALITY, Task
from streammerge.messages import Message

Value = bool | int | float | str | tuple[float, ...]

LONGEST_LIST = 8


class Parameter(NamedTuple):
    """A setting of one method. Its default fixes its type.

    A str is one of `choices`, and kernels get its index. A tuple is a list of numbers, and kernels get it zero-padded.
    """

    default: Value
    help: str
    lowest: float = 0
    highest: float = 1e9
    choices: tuple[str, ...] = ()


class Method(NamedTuple):
    module: str  # under `kernels.methods`; it has the entries `prepare` and `decide`
    consensus: str
    parameters: Mapping[str, Parameter]
    has_confidence: bool = False  # it gives each length a probability, and can use a prior
    decides_groups: bool = False  # it has the entry `decide_group` too
    # Whether, with these parameters and this task, mates are written as the method leaves them.
    edits_mates: Callable[[Mapping[str, Any], Task], bool] = lambda *_: False
    # Whether it may move a mate's 5' end, from which primers and clips are counted.
    trims_starts: Callable[[Mapping[str, Any]], bool] = lambda _: False
    drop_in_parameters: Mapping[str, Value] = {}  # that only its drop-in command sets, with their defaults
    # Fills in parameters that follow from others, given those that the user set.
    derive: Callable[[dict[str, Any]], dict[str, Any]] = dict
    # Whether these parameters call for a first pass that counts the run's bases.
    counts_bases: Callable[[Mapping[str, Any]], bool] = lambda _: False
    # What `trim` and `correct` set unless the user has, so that short fragments, which have the adapters, are tried.
    short_fragments: Mapping[str, Value] = {}

    @property
    def unit(self) -> str:
        return f"kernels.methods.{self.module}"


_PEAR = {
    "min_overlap": Parameter(10, "shortest overlap", 0),
    "p_value": Parameter(0.01, "of the statistical test; 1 turns it off", 1e-15, 1),
    "test": Parameter(1, "1 tests against any overlap of min_overlap or more, 2 against the overlap found", 1, 2),
    "score": Parameter(2, "ranks overlaps: 1 is OES, 2 the assembly score, 3 matches less mismatches", 1, 3),
    "empirical_frequencies": Parameter(True, "count the run's bases first, rather than take a quarter each"),
    "min_insert": Parameter(50, "leave shorter fragments unmerged"),
    "max_insert": Parameter(0, "leave longer fragments unmerged; 0 for no limit"),
    "max_n_fraction": Parameter(1.0, "of a merged read; an unmerged pair that reaches it is discarded", 0, 1),
    "trim_quality": Parameter(0, "cut unmerged mates at the first two bases below it", 0, MAX_QUALITY),
    "min_trimmed_length": Parameter(1, "discard an unmerged pair with a shorter mate"),
}

_FLASH = {
    "min_overlap": Parameter(10, "shortest overlap", 1),
    "max_overlap": Parameter(65, "longer overlaps are scored as if they were this long", 1),
    "max_mismatch_density": Parameter(0.25, "mismatches for each base of overlap", 0, 1),
    "outies": Parameter(False, "also try fragments that are shorter than the reads"),
    "read_length": Parameter(100, "with the next two, sets max_overlap unless that is given", 1),
    "fragment_length": Parameter(180, "the mean", 1),
    "fragment_deviation": Parameter(18, "the standard deviation"),
}


def _derive_flash(given: dict[str, Any]) -> dict[str, Any]:
    values = _defaults(_FLASH) | given
    if "max_overlap" not in given:
        typical = 2 * values["read_length"] - values["fragment_length"]
        values["max_overlap"] = int(typical + 2.5 * values["fragment_deviation"])
    if values["max_overlap"] < values["min_overlap"]:
        raise UsageError(
            f"the maximum overlap, {values['max_overlap']}, is below the minimum, {values['min_overlap']}: "
            "raise it, or the read length from which it follows"
        )
    return values


_NGMERGE = {
    "min_overlap": Parameter(20, "shortest overlap, not counting N", 1),
    "max_mismatch_fraction": Parameter(0.1, "of the overlap", 0, 1),
    "dovetails": Parameter(False, "also try fragments that are shorter than a read"),
    "min_dovetail_overlap": Parameter(50, "shortest overlap of such a fragment", 1),
    "shortest": Parameter(False, "of equally good overlaps take the shortest fragment, not the longest"),
}

# fmt: off
_BBMERGE_COLUMNS = ("min_overlap", "min_overlap0", "overlap_reduction", "min_entropy", "max_ratio", "ratio_margin",
                    "ratio_offset", "min_second_ratio", "efilter", "pfilter")
BBMERGE_PRESETS = {
    "xstrict": (14, 3, 4, 56, 0.055, 12.0, 0.65, 0.24, 2.0, 0.25),
    "ustrict": (14, 3, 4, 56, 0.045, 12.0, 0.5,  0.20, 2.0, 0.03),
    "vstrict": (12, 4, 4, 52, 0.05,  12.0, 0.5,  0.16, 2.0, 0.008),
    "strict":  (11, 7, 4, 42, 0.075, 7.5,  0.55, 0.12, 4.0, 8e-4),
    "default": (11, 8, 3, 39, 0.09,  5.5,  0.55, 0.10, 6.0, 4e-5),
    "fast":    (11, 8, 3, 39, 0.08,  2.5,  0.55, 0.08, 8.0, 2e-4),
    "loose":   (8,  9, 2, 30, 0.11,  4.7,  0.4,  0.08, 8.0, 2e-5),
    "vloose":  (8,  9, 3, 28, 0.12,  3.0,  0.45, 0.08, 7.5, 4e-6),
    "uloose":  (8,  7, 2, 24, 0.16,  2.2,  0.4,  0.08, 8.0, 2e-7),
    "xloose":  (8,  7, 2, 22, 0.2,   2.0,  0.4,  0.08, 8.0, 1e-7),
}
# fmt: on
BBMERGE_QUALITIES = (2, 41)  # it reads every quality into this range
ENDS = ("none", "left", "right", "both")  # as bits: 1 for the 5' end, 2 for the 3' end
_BBMERGE = {
    "preset": Parameter("default", "sets the parameters that are not given", choices=tuple(BBMERGE_PRESETS)),
    "min_overlap": Parameter(11, "shortest overlap to merge", 1),
    "min_overlap0": Parameter(8, "shortest overlap to count as a rival", 1),
    "min_insert": Parameter(35, "shortest fragment to merge"),
    "min_insert0": Parameter(26, "shortest fragment to count as a rival"),
    "max_insert": Parameter(0, "leave longer fragments unmerged; 0 for no limit"),
    "entropy": Parameter(True, "ask for a longer overlap of reads that end in simple sequence"),
    "min_entropy": Parameter(39, "the score of distinct 3-mers that the overlap must reach"),
    "ratio_mode": Parameter(True, "judge overlaps by their share of mismatches"),
    "overlap_reduction": Parameter(3, "ratio mode lowers both shortest overlaps by this"),
    "max_ratio": Parameter(0.09, "highest share of mismatches", 0, 1),
    "ratio_margin": Parameter(5.5, "how many times worse the second best overlap must be", 1, 1000),
    "ratio_offset": Parameter(0.55, "mismatches added to every overlap", 0, 1000),
    "min_second_ratio": Parameter(0.1, "a second overlap that is this good fails the pair", 0, 1),
    "weighted": Parameter(False, "try ratio mode with columns weighed by their qualities"),
    "unweighted": Parameter(True, "try ratio mode with all columns alike"),
    "flat_mode": Parameter(False, "judge overlaps by their number of mismatches, if ratio mode fails"),
    "modes_must_agree": Parameter(False, "merge only where ratio mode and flat mode give one answer"),
    "flat_mismatches": Parameter(3, "most mismatches in flat mode"),
    "flat_margin": Parameter(2, "how many more the second best overlap must have"),
    "flat_quality": Parameter(10, "flat mode ignores columns that are less sure than this", 0, MAX_QUALITY),
    "trim_on_failure": Parameter(True, "when flat mode finds nothing, trim the 3' ends and try it again"),
    "use_quality": Parameter(True, "let qualities bear on the decision"),
    "max_mismatches": Parameter(20, "in the overlap"),
    "efilter": Parameter(6.0, "refuse more than this many times the expected mismatches; -1 for no limit", -1),
    "pfilter": Parameter(4e-5, "refuse an overlap that is less probable than this", 0, 1),
    "common_adapters": Parameter(False, "overhangs must look like a common adapter"),
    "trim_first": Parameter("none", "ends to trim before the first try", choices=ENDS),
    "trim_and_retry": Parameter("none", "ends to trim of a pair that failed, for another try", choices=ENDS),
    "trim_qualities": Parameter((6.0,), "what to trim to; a retry takes each in turn", 0.01, MAX_QUALITY),
}


_BBMERGE_DROP_IN: dict[str, Value] = {
    "lowest_quality": BBMERGE_QUALITIES[0],
    "highest_quality": BBMERGE_QUALITIES[1],
    "zero_n_quality": True,
    **dict.fromkeys(("first_kept", "last_kept", "cut_from_end", "length_multiple"), 0),  # forced trimming
    "undoes_forced_trimming": False,  # for a pair that was also trimmed by quality, and failed
    "keeps_flat_trimming": False,  # in a pair that failed
    **dict.fromkeys(("min_read_length", "averaged_cycles"), 0),
    **dict.fromkeys(("min_average_quality", "max_expected_errors"), 0.0),
}


def _bbmerge_trims_starts(parameters: Mapping[str, Any]) -> bool:
    return any(parameters[name] in ("left", "both") for name in ("trim_first", "trim_and_retry"))


def _derive_bbmerge(given: dict[str, Any]) -> dict[str, Any]:
    preset = given.get("preset", "default")
    values = _defaults(_BBMERGE) | dict(zip(_BBMERGE_COLUMNS, BBMERGE_PRESETS[preset], strict=True))
    if preset.endswith("strict"):
        values |= {"flat_mismatches": 4, "flat_margin": 3, "flat_quality": 8}
    values["modes_must_agree"] = preset in ("xstrict", "ustrict")
    values["flat_mode"] = preset in ("xstrict", "ustrict", "xloose")
    values["weighted"] = preset in ("vloose", "uloose", "xloose")
    values |= given
    if not (values["ratio_mode"] or values["flat_mode"]):
        raise UsageError("ratio mode and flat mode are both off, so nothing could merge: turn one on")
    values["min_insert"] = max(values["min_insert"], values["min_overlap"])
    usual = min(max(values["min_insert"] * 3 // 4, 5, values["min_overlap0"]), 50 if preset.endswith("loose") else 35)
    values["min_insert0"] = min(given.get("min_insert0", 50 if preset == "fast" else usual), values["min_insert"])
    return values


METHODS = {
    "bayes": Method("bayes.decide", "context", {}, has_confidence=True, decides_groups=True),
    "pear": Method(
        "pear.decide",
        "pear",
        _PEAR,
        edits_mates=lambda parameters, _: parameters["trim_quality"] > 0,
        counts_bases=lambda parameters: parameters["empirical_frequencies"],
        short_fragments={"min_insert": 1},
    ),
    "flash": Method("flash", "flash", _FLASH, derive=_derive_flash, short_fragments={"outies": True}),
    "bbmerge": Method(
        "bbmerge.decide",
        "bbmerge",
        _BBMERGE,
        edits_mates=lambda parameters, task: task == Task.CORRECT and _bbmerge_trims_starts(parameters),
        trims_starts=_bbmerge_trims_starts,
        drop_in_parameters=_BBMERGE_DROP_IN,
        derive=_derive_bbmerge,
        short_fragments={"min_insert": 1},
    ),
    "ngmerge": Method("ngmerge", "ngmerge", _NGMERGE, short_fragments={"dovetails": True, "min_dovetail_overlap": 20}),
}


@functools.cache
def layout_of(method: str) -> type[ctypes.Structure]:
    """The method's parameters as its kernel sees them in `Settings.parameters`."""
    kinds: dict[type, Any] = {float: ctypes.c_double, tuple: ctypes.c_double * LONGEST_LIST}
    fields = [
        (name, kinds.get(type(default), ctypes.c_int64))
        for name, default in {**_defaults(METHODS[method].parameters), **METHODS[method].drop_in_parameters}.items()
    ]
    return type(f"{method}_parameters", (ctypes.Structure,), {"_fields_": fields})


def resolve(method: str, given: Mapping[str, Value], min_overlap: int | None = None) -> dict[str, Any]:
    """Every parameter of the method, checked. Values may be given as text."""
    known = METHODS[method].parameters
    chosen: dict[str, Any] = {"min_overlap": min_overlap} if min_overlap and "min_overlap" in known else {}
    for name, value in given.items():
        key = name.replace("-", "_")
        if key not in known:
            offer = f"choose from {', '.join(known)}" if known else "it has none"
            raise UsageError(
                Message(
                    "unknown_parameter",
                    "{method:{name}} has no parameter '{given}': {offer}",
                    name=method,
                    given=printable(name),
                    offer=offer,
                )
            )
        chosen[key] = convert(f"the parameter {key}", known[key], value)
    return _defaults(known) | METHODS[method].derive(chosen)


def _defaults(parameters: Mapping[str, Parameter]) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in parameters.items()}


def convert(name: str, parameter: Parameter, value: Value) -> Any:
    """The value in the parameter's type, checked. `name` is what an error calls it."""
    text = str(value).lower()
    if isinstance(parameter.default, tuple):
        items = value if isinstance(value, tuple | list) else text.split(",")
        if 0 < len(items) <= LONGEST_LIST:
            return tuple(convert(name, parameter._replace(default=0.0), item) for item in items)
        expected = f"a list of 1 to {LONGEST_LIST} numbers"
    elif isinstance(parameter.default, bool):
        if text in ("true", "t", "yes", "1", "false", "f", "no", "0"):
            return text in ("true", "t", "yes", "1")
        expected = "true or false"
    elif isinstance(parameter.default, str):
        if text in parameter.choices:
            return text
        expected = "one of " + ", ".join(parameter.choices)
    else:
        try:
            number = type(parameter.default)(text)
            if parameter.lowest <= number <= parameter.highest:
                return number
        except ValueError:
            pass
        kind = "a whole number" if isinstance(parameter.default, int) else "a number"
        expected = f"{kind} from {parameter.lowest:g} to {parameter.highest:,.10g}"
    raise UsageError(f"{name} must be {expected}, not '{printable(str(value))}'")
