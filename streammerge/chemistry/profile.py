"""What was learnt about a run, and the file that keeps it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from streammerge.chemistry.error_model import GREATEST_FACTOR, ErrorModel, default_model
from streammerge.errors import InputError, printable
from streammerge.files import paths
from streammerge.files.text_files import read_text
from streammerge.layout.codes import MAX_QUALITY, QUALITIES
from streammerge.layout.counts import PRIOR_LENGTHS
from streammerge.options import Path
from streammerge.version import __version__

FORMAT, FORMAT_VERSION = "streammerge profile", 2

_REMEDY = "Make it again with 'streammerge learn'."


@dataclass(frozen=True)
class Profile:
    pairs: int  # that it was learnt from
    no_overlap: float  # the share of pairs
    lengths: Mapping[int, float]  # the share of pairs at each fragment length
    adapters: Sequence[str]  # each mate's; empty if none was seen
    kit: str | None
    error_rates: Sequence[Sequence[float]] | None  # [mate][reported quality]; None if there were too few pairs
    match_qualities: Sequence[Sequence[int]]  # [first mate's quality][second mate's]
    mismatch_qualities: Sequence[Sequence[int]]
    error_model: ErrorModel | None = None  # None with `error_rates`, and in format version 1

    def to_json(self) -> bytes:
        content = {"format": FORMAT, "format_version": FORMAT_VERSION, "streammerge": __version__, **vars(self)}
        content["error_model"] = self.error_model and self.error_model._asdict()
        lines = [f" {json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in content.items()]
        return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def read_profile(path: Path) -> Profile:
    try:
        return _parse(json.loads(read_text(path, "profile")))
    except json.JSONDecodeError as error:
        problem = f"it is damaged at line {error.lineno}, or is not JSON. {_REMEDY}"
    except RecursionError:
        problem = f"it is not JSON text. {_REMEDY}"
    except ValueError as error:
        problem = printable(str(error))
    raise InputError(f"cannot use the profile {paths.name_of(path)}: {problem}")


def _parse(content: Any) -> Profile:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError("it is not a streammerge profile. Make one with 'streammerge learn'.")
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ValueError(f"its format version, {version}, is newer than this program's. Upgrade streammerge.")
    if version == 1:
        content = {**content, "error_model": None}
    for name, is_sound in _CHECKS.items():
        if name not in content or not is_sound(content[name]):
            raise ValueError(f"its '{name}' is missing or damaged. {_REMEDY}")
    fields = {name: content[name] for name in Profile.__dataclass_fields__}
    fields["lengths"] = {int(length): share for length, share in content["lengths"].items()}
    fields["error_model"] = content["error_model"] and ErrorModel(*map(content["error_model"].get, ErrorModel._fields))
    return Profile(**fields)


def _is_share(value: Any) -> bool:
    return isinstance(value, int | float) and 0 <= value <= 1


def _is_list(value: Any, size: int, is_item: Any) -> bool:
    return isinstance(value, list) and len(value) == size and all(map(is_item, value))


def _is_prior(value: Any) -> bool:
    return isinstance(value, dict) and all(
        length.isdecimal() and int(length) < PRIOR_LENGTHS - 1 and _is_share(share) for length, share in value.items()
    )


def _is_rates(value: Any) -> bool:
    return _is_list(value, QUALITIES, lambda rate: _is_share(rate) and rate > 1e-12)


def _is_table(value: Any) -> bool:
    def is_quality(cell: Any) -> bool:
        return isinstance(cell, int) and 0 <= cell <= MAX_QUALITY

    return _is_list(value, QUALITIES, lambda row: _is_list(row, QUALITIES, is_quality))


def _is_model(value: Any) -> bool:
    return isinstance(value, dict) and all(
        _is_like(value.get(name), table) for name, table in default_model()._asdict().items()
    )


def _is_like(value: Any, table: Any) -> bool:
    """Factors, nested as they are in the table."""
    if isinstance(table, float):
        return isinstance(value, int | float) and 1 / GREATEST_FACTOR <= value <= GREATEST_FACTOR
    return _is_list(value, len(table), lambda item: _is_like(item, table[0]))


_CHECKS = {
    "format_version": lambda value: value in (1, FORMAT_VERSION),
    "pairs": lambda value: isinstance(value, int) and value >= 0,
    "no_overlap": _is_share,
    "lengths": _is_prior,
    "adapters": lambda value: _is_list(value, 2, lambda bases: isinstance(bases, str) and not bases.strip("ACGTN")),
    "kit": lambda value: value is None or isinstance(value, str),
    "error_rates": lambda value: value is None or _is_list(value, 2, _is_rates),
    "match_qualities": _is_table,
    "mismatch_qualities": _is_table,
    "error_model": lambda value: value is None or _is_model(value),
}
