"""Errors, notices and findings as values, which each front end words with its own flags.

In a template, `{name}` is one of the message's values, or else the option of that name in `Options`. An option may have
an argument, as in `{phred:64}`. Square brackets hold a remedy, or alternatives between bars. The first one whose
options the front end has is shown, and none if it lacks them all.
"""

import re
from collections.abc import Container, Mapping
from string import Formatter
from typing import Any, NamedTuple

# The other options are named by their long flags.
_USUAL_SPELLINGS = {
    "output": "-o {}",
    "unmerged": "-u {}",
    "unmerged2": "-U {}",
    "workers": "-j {}",
    "parameters": "--parameter {}",
    "name_check": "--no-name-check",
}


class FlagNames(NamedTuple):
    """How a front end spells options. In a spelling, {} stands for the argument."""

    spellings: Mapping[str, str] = {}
    offered: Container[str] | None = None  # the options that it spells as the main command does; None for all

    def has(self, option: str) -> bool:
        return option in self.spellings or self.offered is None or option in self.offered

    def spell(self, option: str, argument: str = "") -> str:
        spelling = self.spellings.get(option) or _USUAL_SPELLINGS.get(option) or f"--{option.replace('_', '-')} {{}}"
        return spelling.format(argument).rstrip()


MAIN_NAMES = FlagNames()


class Message(str):
    """A code, a template and its values. As a string, it is their text in the words of one front end."""

    code: str
    pieces: list[tuple[str, bool]]  # the text, and whether each piece of it is a flag
    _template: str
    _values: Mapping[str, Any]

    def __new__(cls, code: str, template: str, names: FlagNames = MAIN_NAMES, /, **values: Any) -> "Message":
        pieces = _fill(_with_remedies_chosen(template, values, names), values, names)
        message = super().__new__(cls, "".join(text for text, _ in pieces).strip())
        message.code, message.pieces, message._template, message._values = code, pieces, template, values
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)  # an error that is sent to another process has its words already

    def worded(self, names: FlagNames) -> "Message":
        return Message(self.code, self._template, names, **self._values)


def finished_message(code: str | None, text: str) -> str:
    """A message that has its words already, as one from a stored report does."""
    return Message(code, "{text}", text=text) if code else text


def code_of(text: str) -> str | None:
    return getattr(text, "code", None)


def worded(text: Any, names: FlagNames) -> str:
    """A message or an error, in a front end's words. Text that names no option stays as it is."""
    text = _without_error(text)
    return text.worded(names) if isinstance(text, Message) else str(text)


def _without_error(text: Any) -> Any:
    return text.args[0] if isinstance(text, Exception) and len(text.args) == 1 else text


def _options_in(template: str, values: Container[str]) -> list[str]:
    return [name for _, name, _, _ in Formatter().parse(template) if name and name not in values]


def _with_remedies_chosen(template: str, values: Mapping[str, Any], names: FlagNames) -> str:
    def first_offered(remedies: re.Match[str]) -> str:
        return next((each for each in remedies[1].split("|") if all(map(names.has, _options_in(each, values)))), "")

    return re.sub(r"\[(.*?)\]", first_offered, template) if "[" in template else template


def _fill(template: str, values: Mapping[str, Any], names: FlagNames) -> list[tuple[str, bool]]:
    pieces = []
    for literal, name, argument, _ in Formatter().parse(template):
        pieces.append((literal, False))
        if name and name not in values:
            pieces.append((names.spell(name, (argument or "").format_map(values)), True))
        elif name and isinstance(inner := _without_error(values[name]), Message):
            pieces += inner.worded(names).pieces
        elif name:
            pieces.append((format(values[name], argument or ""), False))
    return pieces
