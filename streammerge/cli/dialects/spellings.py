"""Turns the spellings that C's getopt takes into those that argparse does."""

from collections.abc import Collection, Iterator, Mapping

from streammerge.errors import UsageError, printable

# Their values are joined on, because argparse would take them for flags, or FLASH's -T for the start of one.
_JOINED = {"--compress-prog-args": "=", "-T": ""}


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
