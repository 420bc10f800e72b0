"""Describes the public interface. Run on a release, it writes the file that later releases are held to."""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
from unittest import mock

import streammerge
from streammerge.cli.main import main

COMMANDS = ("merge", "trim", "correct", "learn", "batch", "compile", "link", "pear", "flash", "ngmerge")


def parameters_of(function):
    return [
        [name, parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    ]


def describe(item):
    if not inspect.isclass(item):
        return {"parameters": parameters_of(item), "is_async": inspect.iscoroutinefunction(item)}
    bases = [base.__name__ for base in item.__mro__ if base.__name__ in {*streammerge.__all__, "ValueError", "tuple"}]
    if issubclass(item, Exception):
        return {"bases": bases}
    fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
    members = {name for name in (*vars(item), *fields) if not name.startswith("_") or name in ("__add__", "__radd__")}
    return {"bases": bases, "parameters": parameters_of(item), "members": sorted(members)}


def flags_of(command):
    """Each flag, and whether it takes a value."""
    flags = {}

    def note(parser, file=None):
        flags.update({flag: action.nargs != 0 for action in parser._actions for flag in action.option_strings})

    with mock.patch.object(argparse.ArgumentParser, "print_help", note), contextlib.redirect_stdout(io.StringIO()):
        main([command, "--help"])
    return flags


def interface():
    return {
        "names": {name: describe(getattr(streammerge, name)) for name in streammerge.__all__},
        "flags": {command: flags_of(command) for command in COMMANDS},
    }


if __name__ == "__main__":
    print(json.dumps(interface(), indent=1))
