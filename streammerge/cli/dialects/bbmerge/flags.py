"""Reads BBMerge's key=value flags, in all the spellings that it takes."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from streammerge import methods
from streammerge.cli.dialects.bbmerge.names import ALIASES, FIXED, FIXED_FOR_KMERS, SHORTHANDS, WITHOUT_EFFECT
from streammerge.errors import UsageError, printable

_MULTIPLIERS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "b": 10**9}
_JAVA_SIZE = re.compile(r"^(-*xm[xsn])=?", re.IGNORECASE)  # its value needs no '='
_PLAIN_VALUES = {"true": "t", "false": "f", "": "null"}


class Flags:
    """Each flag is taken out as it is used, so that whatever is left can be refused by name."""

    def __init__(self, arguments: list[str]) -> None:
        self._values: dict[str, str] = {}  # in the order in which each was last given
        self._typed: dict[str, str] = {}
        words = iter(arguments)
        for word in words:
            self._add(f"--memory={next(words, '')}" if word == "--memory" else word)

    def _add(self, word: str, may_name_config: bool = True) -> None:
        typed, equals, value = _JAVA_SIZE.sub(r"\1=", word).partition("=")
        name = typed.lower().lstrip("-")
        key = ALIASES.get(name, name)
        self._values.pop(key, None)
        self._values[key], self._typed[key] = value if equals else "t", printable(typed)
        if key in SHORTHANDS and self.switch(key):
            for meant in SHORTHANDS[key].split():
                self._add(meant)
        elif key == "config" and may_name_config:
            for line in _config_lines(self.text(key) or ""):
                self._add(line, may_name_config=False)

    def text(self, key: str) -> str | None:
        value = self._values.pop(key, "")
        return None if value.lower() in ("", "null") else value

    def in_order(self, keys: Collection[str]) -> list[tuple[str, str]]:
        """For flags that override each other: those that were given, with their values."""
        return [(key, value) for key in list(self._values) if key in keys and (value := self.text(key))]

    def switch(self, key: str, default: bool = False) -> bool:
        value = self.text(key)
        return default if value is None else self.convert(key, methods.Parameter(default, ""), value)

    def number(self, key: str, lowest: int = 0, highest: float = 1e18, unset: tuple[str, ...] = ()) -> int | None:
        value = self.text(key)
        if value is None or value.lower() in unset:
            return None
        if scaled := re.fullmatch(r"(\d{1,18}(?:\.\d+)?)([kmgb])", value.lower()):
            value = str(int(float(scaled[1]) * _MULTIPLIERS[scaled[2]]))
        return self.convert(key, methods.Parameter(0, "", lowest, highest), value)

    def convert(self, key: str, parameter: methods.Parameter, value: str) -> Any:
        return methods.convert(f"{self._typed[key]}=", parameter, value)

    def refuse_the_rest(self, uses_kmers: bool) -> None:
        for key, value in self._values.items():
            if key in WITHOUT_EFFECT or (key in FIXED_FOR_KMERS and not uses_kmers):
                continue
            usual = (FIXED | FIXED_FOR_KMERS).get(key)
            if _PLAIN_VALUES.get(value.lower(), value.lower().removesuffix(".0")) != usual:
                remedy = {None: "see 'streammerge bbmerge --help'", "null": "drop it"}.get(
                    usual, f"leave it at {usual}"
                )
                raise UsageError(f"the flag {self._typed[key]} is not supported: {remedy}")


def _config_lines(names: str) -> Iterator[str]:
    from streammerge.files.text_files import read_text

    for name in filter(None, names.split(",")):
        lines = (line.strip() for line in read_text(name, "config file").splitlines())
        yield from (line for line in lines if line and not line.startswith("#"))
