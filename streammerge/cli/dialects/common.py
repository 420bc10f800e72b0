"""What the drop-in commands share."""

import argparse
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from streammerge import console, methods
from streammerge.cli.arguments import Flag, Parser, flag_for
from streammerge.errors import UsageError, printable
from streammerge.layout.codes import PHRED_33, PHRED_64
from streammerge.messages import FlagNames
from streammerge.options import Options

# Their values are joined on, because argparse would take them for flags, or FLASH's -T for the start of one.
_JOINED = {"--compress-prog-args": "=", "-T": ""}


class Tuning(NamedTuple):
    """A flag that sets one of the method's parameters. As a switch, it gives the opposite of the default."""

    names: str
    parameter: str


class Program(NamedTuple):
    """One of the programs that take their flags as C's getopt does."""

    name: str
    usage: str
    version: str  # starts as the program's own does, because pipelines parse it
    flags: Sequence[Flag]
    tunings: Sequence[Tuning]
    other_names: Mapping[str, str] = {}  # of flags, which the help leaves out


def parser_for(program: Program) -> Parser:
    """Only FLASH takes bare file names."""
    method = program.name.lower()
    known = methods.METHODS[method].parameters
    description = f"{program.version}\nTakes {program.name}'s flags and writes its files."
    parser = Parser(method, program.usage, description, ["--help-all"])
    parser.add_flags("files and resources", *program.flags, flag_for("memory")._replace(names="--memory"))
    parser.add_flags("merging", *(_flag_for(tuning, known[tuning.parameter]) for tuning in program.tunings))
    if method == "flash":
        parser.add_inputs()
    return parser


def parse(program: Program, arguments: list[str]) -> tuple[argparse.Namespace, dict[str, Any]]:
    """The flags, each under its last name, and the parameters that were given."""
    known = methods.METHODS[program.name.lower()].parameters
    listed = ["--help --version --memory", *(flag.names for flag in program.flags), *dict(program.tunings)]
    words = list(spell_out(arguments, " ".join(listed).split(), program.other_names))
    if "--version" in words:
        print_version(program.version, original_uses_stderr=program.name == "NGmerge")
        raise SystemExit(0)
    parsed, parameters = parser_for(program).parse_intermixed_args(words), {}
    for names, name in program.tunings:
        flag = names.split()[-1]
        value = getattr(parsed, flag.lstrip("-").replace("-", "_"))
        if value is not None:
            parameters[name] = not known[name].default if value is True else methods.convert(flag, known[name], value)
    return parsed, parameters


def _flag_for(tuning: Tuning, parameter: methods.Parameter) -> Flag:
    if isinstance(parameter.default, bool):
        return Flag(tuning.names, None, f"do not {parameter.help}" if parameter.default else parameter.help)
    return Flag(tuning.names, "N", f"{tuning.parameter.replace('_', ' ')}: {parameter.help} ({parameter.default})")


def require(parsed: argparse.Namespace, command: str, *names: str) -> None:
    for name in names:
        if getattr(parsed, name.lstrip("-").replace("-", "_")) is None:
            raise UsageError(f"{name} is missing. See 'streammerge {command} --help'.")


def whole_number(flag: str, value: Any, default: int | None, lowest: int = 0, highest: float = 1e9) -> Any:
    """Checked here, so that an error names the flag as the user typed it."""
    return default if value is None else methods.convert(flag, methods.Parameter(0, "", lowest, highest), value)


def phred_offset(flag: str, value: str | None) -> int:
    offsets = methods.Parameter("", "", choices=(str(PHRED_33), str(PHRED_64)))
    return PHRED_33 if value is None else int(methods.convert(flag, offsets, value))


def options_for(method: str, parameters: Mapping[str, Any], memory: str | int | None, **more: Any) -> Options:
    """Names go unchecked unless `more` says otherwise, as most of these programs leave them."""
    fields: dict[str, Any] = {"name_check": False, "memory": memory or Options.memory}
    return Options(method=method, parameters=parameters, **fields | more)


def names_with(**spellings: str) -> FlagNames:
    """How a program's messages name options. It has the budget, and these under its own flags."""
    return FlagNames(spellings, {"memory"})


def percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0


def print_version(text: str, original_uses_stderr: bool) -> None:
    """Pipelines look for it on either stream, but one that joins the two must find it only once."""
    print_out(f"{text}\n")
    if original_uses_stderr and not os.path.sameopenfile(1, 2):
        console.write(f"{text}\n")


def print_out(text: str) -> None:
    """Print through a `Sink`, so that a closed pipe or a full disk gives the same error as for reads."""
    from streammerge.files.sinks import write_whole

    write_whole("-", text.encode(errors="surrogateescape"))


def spell_out(arguments: list[str], known: Collection[str], other_names: Mapping[str, str]) -> Iterator[str]:
    """A long option may be cut to any start that is its alone."""
    meanings = {flag: flag for flag in known if flag.startswith("--")} | dict(other_names)
    words = iter(arguments)
    for word in words:
        if word == "--":
            yield from (word, *words)
            return
        flag, equals, value = word.partition("=")
        if flag in meanings or (flag.startswith("--") and len(flag) > 2):
            flag = _complete(flag, meanings)
        if flag in _JOINED and not equals and (following := next(words, None)) is not None:
            equals, value = _JOINED[flag], following
        yield flag + equals + value


def _complete(start: str, meanings: Mapping[str, str]) -> str:
    if start in meanings:
        return meanings[start]
    meant = sorted({meaning for flag, meaning in meanings.items() if flag.startswith(start)})
    if len(meant) > 1:
        raise UsageError(f"{printable(start)} could be {' or '.join(meant)}: write more of it")
    return meant[0] if meant else start
