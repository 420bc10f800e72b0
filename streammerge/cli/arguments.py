"""The commands' parser. --help shows the everyday options, and --help-all every one."""

import argparse
import os
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

from streammerge.errors import UsageError, printable
from streammerge.messages import MAIN_NAMES
from streammerge.options import DECLARATIONS, Options, Use, options_with
from streammerge.version import __version__


class Flag(NamedTuple):
    names: str
    value: str | None  # what it takes; None for a switch
    help: str
    type: Any = str
    everyday: bool = False
    option: str | None = None  # the field of `Options` that it sets, if its last name does not say


QUIET = Flag("-q --quiet", None, "no progress line or summary", everyday=True)


def flag_for(option: str) -> Flag:
    declared, default = DECLARATIONS[option], getattr(Options, option, None)
    short = [word for word in declared.value.split() if word.startswith("-")]
    value = declared.value.removeprefix("".join(short)).strip()
    is_whole = declared.whole or (declared.choices and isinstance(declared.choices[0], int))
    kind = int if is_whole else float if declared.real else str
    long = MAIN_NAMES.spell(option)
    names = " ".join([*short, "--" + option.replace("_", "-") if long in short else long])
    return Flag(names, value or None, declared.help.format(default), kind, bool(declared.uses & Use.EVERYDAY), option)


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str, usage: str, description: str, arguments: Sequence[str], epilog: str = "") -> None:
        self._shows_all = "--help-all" in arguments
        self._takes_reads = "INPUT2" in usage
        self._flags = ["--help", "--help-all", "--version"]
        super().__init__(
            prog=f"streammerge {command}".strip(),
            usage=argparse.SUPPRESS,
            description=f"{description}\n\nusage: {f'streammerge {command}'.strip()} {usage}",
            epilog=epilog + ("" if self._shows_all else "\nEvery option: --help-all"),
            formatter_class=_Formatter,
            add_help=False,
            allow_abbrev=False,  # an abbreviation that works today would break when an option is added
        )
        self.add_argument("-h", "--help", "--help-all", action="help", help=argparse.SUPPRESS)
        self.add_argument("--version", action="version", version=f"streammerge {__version__}", help=argparse.SUPPRESS)

    def add_flags(self, title: str, *flags: Flag) -> None:
        group = self.add_argument_group(title) if self._shows_all else self
        for flag in flags:
            shown = flag.help if flag.everyday or self._shows_all else argparse.SUPPRESS
            kind: dict[str, Any] = {"action": "store_const", "const": not getattr(Options, flag.option or "", False)}
            if flag.value:
                action = "append" if flag.value == "NAME=VALUE" else "store"
                kind = {"action": action, "metavar": flag.value, "type": flag.type}
            self._flags += flag.names.split()
            group.add_argument(*flag.names.split(), help=shown, dest=flag.option, **kind)

    def add_options(self, command: Use, **own: Sequence[Flag]) -> None:
        """Add the inputs and the command's options. `own` flags lead their groups, and may replace an option's flag."""
        groups = {title: list(flags) for title, flags in own.items()}
        replaced = {flag.option for flags in own.values() for flag in flags}
        for name in options_with(command):
            if name not in replaced:
                groups.setdefault(DECLARATIONS[name].group, []).append(flag_for(name))
        groups.setdefault("reports", []).append(QUIET)
        for title in dict.fromkeys(declared.group for declared in DECLARATIONS.values()):
            self.add_flags(title, *groups.get(title, ()))
        self.add_inputs()

    def add_inputs(self) -> None:
        self.add_argument("inputs", nargs="*", help=argparse.SUPPRESS)

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        return self._refuse_unknown(args, *self.parse_known_args(args, namespace))

    def parse_intermixed_args(self, args: Any = None, namespace: Any = None) -> Any:
        return self._refuse_unknown(args, *self.parse_known_intermixed_args(args, namespace))

    def _refuse_unknown(self, words: list[str], parsed: argparse.Namespace, left_over: list[str]) -> argparse.Namespace:
        # argparse would read -min-length as -m with the value "in-length".
        unknown = [word for word in words if word.startswith("-") and len(word) > 2 and f"-{word}" in self._flags]
        unknown += [word for word in left_over if word.startswith("-") and word != "-"]
        inputs = () if getattr(parsed, "follow", None) else getattr(parsed, "inputs", ())  # followed files come later
        assignments = [word for word in inputs if "=" in word and not os.path.lexists(word)]
        if unknown or assignments:
            from streammerge.cli.suggestions import describe_unknown_option, is_foreign_assignment

            for word in (*unknown, *filter(is_foreign_assignment, assignments)):
                problem = describe_unknown_option(word, self._flags, self._takes_reads)
                raise UsageError(f"{problem} See '{self.prog} --help-all'.")
        if left_over:
            self.error(f"unrecognized arguments: {' '.join(left_over)}")
        return parsed

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{printable(message)}. See '{self.prog} --help'.")


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=29, width=100)

    def _format_action_invocation(self, action: argparse.Action) -> str:
        return f"{', '.join(action.option_strings)} {action.metavar or ''}".rstrip()


def inputs_of(parsed: argparse.Namespace) -> tuple[str, ...]:
    if len(parsed.inputs) > 2:
        raise UsageError(f"give R1 and R2, not {len(parsed.inputs)} files. For many samples, use 'streammerge batch'.")
    if not parsed.inputs and os.isatty(0):
        raise UsageError("no reads given. Try 'streammerge R1.fq.gz R2.fq.gz -o merged.fq.gz', or --help.")
    return tuple(parsed.inputs) or ("-",)


def options_of(parsed: argparse.Namespace, **overrides: Any) -> Options:
    given = {name: value for name, value in vars(parsed).items() if value is not None and name in DECLARATIONS}
    given["parameters"] = dict(map(_split_parameter, given.get("parameters", ())))
    return Options(**given | overrides)


def _split_parameter(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    return name, value if equals else "true"
