"""Translates the flags that say how BBMerge trims, filters and judges a pair."""

from typing import Any

from streammerge import methods
from streammerge.cli.dialects.bbmerge.flags import Flags
from streammerge.cli.dialects.bbmerge.names import PARAMETERS
from streammerge.layout.codes import MAX_QUALITY

_KNOWN = methods.METHODS["bbmerge"].parameters
# BBMerge's words for what the method's parameters call something else. An empty one leaves the preset's value.
_ENDS = {"f": "none", "false": "none", "l": "left", "r": "right", **dict.fromkeys(("t", "true", "rl", "lr"), "both")}
_SPELLINGS = {
    "maxlength": {"-1": "0"},
    "minoverlap": {"0": "1"},
    "minoverlap0": {"0": "1"},
    "efilter": {"f": "-1", "false": "-1", "t": "", "true": ""},
    "pfilter": {"f": "0", "false": "0", "t": "", "true": ""},
}
_LOWEST_TRIM_QUALITIES = {"0": "1.2494", "1": "1.549"}  # BBMerge takes these for error rates of 0.75 and 0.7
_FORCED_TRIMMING = {
    "forcetrimleft": "first_kept",
    "forcetrimright": "last_kept",
    "forcetrimright2": "cut_from_end",
    "forcetrimmod": "length_multiple",
}
_NUMBER = methods.Parameter(0.0, "", -1e9)
_CYCLES = methods.Parameter(0, "", -1e9)


def parameters(flags: Flags) -> dict[str, Any]:
    given = {}
    for key, value in flags.in_order(PARAMETERS):
        name = "min_entropy" if key == "entropy" and value.isdecimal() and int(value) > 1 else PARAMETERS[key]
        if meant := _SPELLINGS.get(key, {}).get(value.lower(), value):
            given[name] = flags.convert(key, _KNOWN[name], meant)
    return given | _quality_trimming(flags) | {"preset": _preset(flags)}


def _preset(flags: Flags) -> str:
    """Of several, the last counts."""
    switch, named = methods.Parameter(False, ""), flags.in_order(methods.BBMERGE_PRESETS)
    return ["default", *(key for key, value in named if flags.convert(key, switch, value))][-1]


def _quality_trimming(flags: Flags) -> dict[str, Any]:
    """BBMerge trims either before the first try or before a retry. A list of qualities implies retries."""
    given, ends, is_for_retry = {}, "none", False
    for key, value in flags.in_order(("qtrim", "qtrim1", "qtrim2", "trimq", "trimq2")):
        if key.startswith("trimq") or value[0].isdecimal():
            listed = ",".join(_LOWEST_TRIM_QUALITIES.get(item, item) for item in value.split(","))
            given["trim_qualities"] = flags.convert(key, _KNOWN["trim_qualities"], listed)
        if key.startswith("qtrim"):
            named = "right" if value[0].isdecimal() else _ENDS.get(value.lower(), value)
            ends = flags.convert(key, _KNOWN["trim_first"], named)
        is_for_retry = key != "qtrim1" and (is_for_retry or key.endswith("2") or "," in value)
    return given | {"trim_and_retry" if is_for_retry else "trim_first": ends}


def drop_in_parameters(flags: Flags, uses_kmers: bool) -> dict[str, Any]:
    """Forced trimming, the filters before a try, and the range of qualities."""

    def cycles(key: str, default: int = 0) -> int:
        value = flags.text(key)
        return max(flags.convert(key, _CYCLES, value), 0) if value else default

    found: dict[str, Any] = {name: cycles(key) for key, name in _FORCED_TRIMMING.items()}
    found |= {"undoes_forced_trimming": any(found.values()) and not uses_kmers, "keeps_flat_trimming": True}
    found |= {"min_read_length": cycles("minlength", 1), "averaged_cycles": cycles("maqb")}
    if errors := flags.text("maxexpectederrors"):
        found["max_expected_errors"] = flags.convert("maxexpectederrors", _NUMBER, errors)
    if average := flags.text("minavgquality"):
        quality, _, averaged = average.partition(",")
        found["min_average_quality"] = flags.convert("minavgquality", _NUMBER, quality)
        if averaged:
            found["averaged_cycles"] = flags.convert("minavgquality", methods.Parameter(0, ""), averaged)
    found["lowest_quality"], found["highest_quality"], found["zero_n_quality"] = _quality_range(flags)
    return found


def _quality_range(flags: Flags) -> tuple[int, int, bool]:
    """The lowest and the highest quality that a base is read with, and whether an N gets 0."""
    lowest, highest = methods.BBMERGE_QUALITIES
    least, most = flags.number("mincalledquality", 0, highest), flags.number("maxcalledquality", lowest, MAX_QUALITY)
    if not flags.switch("changequality", True):
        return 0, MAX_QUALITY, False
    return lowest if least is None else least, most or highest, True
