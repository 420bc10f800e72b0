"""Reads BBMerge's key=value flags, and translates those that bear on the method."""

import re
from typing import Any

from streammerge.errors import UsageError, printable
from streammerge.layout import methods

# fmt: off
_ALIASES = {
    "in1": "in", "out1": "out", "outm": "out", "outm1": "out", "outm2": "out2", "outmerged": "out",
    "outu1": "outu", "outunmerged": "outu", "hist": "ihist", "outi": "outinsert", "outa": "outadapter",
    "threads": "t", "zl": "ziplevel", "ow": "overwrite", "int": "interleaved", "itn": "iupacton",
    "ecc": "ecco", "trimbyoverlap": "tbo", "trimnonoverlapping": "tno", "join": "merge", "adapters": "adapter",
    "adapter1": "adapter", "adapter2": "adapter", "rrm": "requireratiomatch", "tof": "trimonfailure",
    "maxlen": "maxlength", "ml": "minlength", "maq": "minavgquality", "mee": "maxexpectederrors",
    "ftl": "forcetrimleft", "ftr": "forcetrimright", "ftr2": "forcetrimright2", "ftm": "forcetrimmod",
    "verystrict": "vstrict", "ultrastrict": "ustrict", "maxstrict": "xstrict",
    "veryloose": "vloose", "ultraloose": "uloose", "maxloose": "xloose",
    "requireextensionmatch": "rem", "requirestrictextensionmatch": "rsem", "ecctadpole": "ecct", "ei": "iterations",
    "mds": "mindepthseed", "mde": "mindepthextend", "jni": "usejni", "shave": "removedeadends",
    "rinse": "removebubbles", "eccb": "eccbloom",
}
PARAMETERS = {
    "minoverlap": "min_overlap", "minoverlap0": "min_overlap0", "mininsert": "min_insert",
    "mininsert0": "min_insert0", "maxlength": "max_insert", "entropy": "entropy", "minentropy": "min_entropy",
    "ratiomode": "ratio_mode", "ratiominoverlapreduction": "overlap_reduction", "maxratio": "max_ratio",
    "ratiomargin": "ratio_margin", "ratiooffset": "ratio_offset", "minsecondratio": "min_second_ratio",
    "ouq": "weighted", "owq": "unweighted", "flatmode": "flat_mode", "requireratiomatch": "modes_must_agree",
    "mismatches": "flat_mismatches", "margin": "flat_margin", "minq": "flat_quality",
    "trimonfailure": "trim_on_failure", "usequality": "use_quality", "maxmismatches": "max_mismatches",
    "efilter": "efilter", "pfilter": "pfilter", "qtrim": "trim_first", "qtrim2": "trim_and_retry",
    "trimq": "trim_qualities",
}
# BBMerge's words for what the method's parameters call something else.
_ENDS = {"f": "none", "false": "none", "l": "left", "r": "right", **dict.fromkeys(("t", "true", "rl", "lr"), "both")}
_SPELLINGS = {
    "qtrim": _ENDS,
    "qtrim2": _ENDS,
    "maxlength": {"-1": "0"},
    "efilter": {"f": "-1", "false": "-1"},
    "pfilter": {"f": "0", "false": "0"},
}
# These cannot change the result.
_HARMLESS = ("ordered", "usejni", "prealloc", "pigz", "unpigz", "showspeed", "-eoom", "-da", "-ea")
# These are supported only at the value that BBMerge gives them anyway.
_FIXED = {
    "nzo": "t", "useoverlap": "t", "forcemerge": "f", "ooi": "f", "minlength": "1", "minavgquality": "0",
    "maxexpectederrors": "0", "forcetrimleft": "0", "forcetrimright": "0", "forcetrimright2": "0", "forcetrimmod": "0",
    "mindepthseed": "3", "mindepthextend": "2", "branchmult1": "20", "branchmult2": "3",
    "branchlower": "3", "prefilter": "0", "removedeadends": "f", "removebubbles": "f",
    "eccbloom": "f", "testmerge": "f", "nn": "f",
}
# fmt: on
_MULTIPLIERS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "b": 10**9}


class Flags:
    """Each flag is taken out as it is used, so that whatever is left can be refused by name."""

    def __init__(self, arguments: list[str]) -> None:
        self._values: dict[str, str] = {}
        self._typed: dict[str, str] = {}
        words = iter(arguments)
        for word in words:
            if word == "--memory":
                word = f"--memory={next(words, '')}"
            typed, equals, value = re.sub(r"^(-Xm[xs])=?", r"\1=", word).partition("=")
            key = _ALIASES.get(typed.lower(), typed.lower())
            self._values[key], self._typed[key] = value if equals else "t", printable(typed)

    def text(self, key: str) -> str | None:
        value = self._values.pop(key, "")
        return None if value.lower() in ("", "null") else value

    def switch(self, key: str, default: bool = False) -> bool:
        value = self.text(key)
        return default if value is None else self._convert(key, methods.Parameter(default, ""), value)

    def number(self, key: str, lowest: int = 0, highest: float = 1e18, unset: tuple[str, ...] = ()) -> int | None:
        value = self.text(key)
        if value is None or value.lower() in unset:
            return None
        if scaled := re.fullmatch(r"(\d{1,18}(?:\.\d+)?)([kmgb])", value.lower()):
            value = str(int(float(scaled[1]) * _MULTIPLIERS[scaled[2]]))
        return self._convert(key, methods.Parameter(0, "", lowest, highest), value)

    def parameters(self) -> dict[str, Any]:
        known, given = methods.METHODS["bbmerge"].parameters, {}
        for key, name in PARAMETERS.items():
            if value := self.text(key):
                given[name] = self._convert(key, known[name], _SPELLINGS.get(key, {}).get(value.lower(), value))
        presets = [preset for preset in methods.BBMERGE_PRESETS if self.switch(preset)]
        if len(presets) > 1:
            raise UsageError(f"{presets[0]} and {presets[1]} exclude each other: give one preset")
        return given | {"preset": presets[0] if presets else "default"}

    def refuse_the_rest(self) -> None:
        for key, value in self._values.items():
            is_usual = {"true": "t", "false": "f"}.get(value.lower(), value.lower()) == _FIXED.get(key)
            if not (key in _HARMLESS or key == "-xms" or is_usual):
                remedy = f"leave it at {_FIXED[key]}" if key in _FIXED else "see 'streammerge bbmerge --help'"
                raise UsageError(f"the flag {self._typed[key]} is not supported: {remedy}")

    def _convert(self, key: str, parameter: methods.Parameter, value: str) -> Any:
        return methods.convert(f"{self._typed[key]}=", parameter, value)
