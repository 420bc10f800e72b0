"""The one rule for using what an earlier run wrote.

A sample's outputs are used only if its report shows that they came from these inputs, these options and this version,
and they are still whole.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from streammerge.batch.jobs import NAMES, outputs_of
from streammerge.batch.records import Origin, Record, UnusableReport, origin_of, read_record
from streammerge.batch.stamps import Stamp, StampedFile, stamped
from streammerge.errors import printable
from streammerge.files import paths
from streammerge.run.job import Job


class Recipe(NamedTuple):
    """How the reads must have been made. A version of None, or an option that is left out, may be any."""

    version: str | None
    options: Mapping[str, Any]
    tables: Mapping[str, Stamp | None]
    whose: str = "this"  # for messages


def verified(
    path: str,
    recipes: Sequence[Recipe],
    inputs: Sequence[Sequence[StampedFile]] | None,
    rerun_outputs: Sequence[str] | None = None,
) -> Record:
    """Read a report, and raise UnusableReport with the reason unless its outputs may be used.

    The result has the outputs' present stamps. `inputs` is None for a shard, whose inputs only its report knows.

    A rerun gives its outputs, and then no file may have been touched or moved, as it can merge again if in doubt.
    The other steps go by the files' contents, because a workflow manager changes modification times.
    """
    record = read_record(path)
    is_rerun = rerun_outputs is not None
    files = [file.path for file in record.reads] if rerun_outputs is None else rerun_outputs
    outputs = {os.path.basename(file): stamped(file) for file in files}

    def reasons() -> Iterator[str]:
        if record.is_provisional and not is_rerun:
            yield "it is not the report of a finished run"
        for recipe in recipes:
            yield from _recipe_faults(record.origin, recipe, is_rerun)
        if inputs is not None:
            yield from _input_faults(record.origin.inputs, inputs, is_rerun)
        if is_rerun and outputs.keys() != record.outputs.keys():
            yield "it names other outputs than are asked for"
        for name, file in outputs.items():
            if file.stamp is None:
                yield f"{printable(file.path)} is missing"
            elif not _is_same(record.outputs[name].stamp, file.stamp, is_rerun):
                yield f"{printable(file.path)} does not hold what was written{', or was touched' * is_rerun}"

    if reason := next(reasons(), None):
        raise UnusableReport(path, reason)
    return record._replace(outputs=outputs)


def verified_for_rerun(path: str, job: Job) -> Record:
    """The report of an earlier run that did exactly this job."""
    origin = origin_of(job)
    record = verified(path, [Recipe(origin.version, origin.options, origin.tables)], origin.inputs, outputs_of(job))
    if record.origin.sample != origin.sample:
        raise UnusableReport(path, "it gives the sample another name")
    return record


def _is_same(then: Stamp | None, now: Stamp | None, is_rerun: bool) -> bool:
    return then == now if is_rerun else then is None or then.has_content_of(now)


def _recipe_faults(origin: Origin, recipe: Recipe, is_rerun: bool) -> Iterator[str]:
    if recipe.version not in (None, origin.version):
        yield f"it was made by streammerge {printable(origin.version)}, not by {recipe.whose} version, {recipe.version}"
    for name, wanted in recipe.options.items():
        if (value := origin.options.get(name)) != wanted:
            values = f"it has {_shown(name, value)}, not {_shown(name, wanted)}"
            yield f"it was not made with {recipe.whose} {NAMES.spell(name)} ({values})"
    for name, stamp in recipe.tables.items():
        if not _is_same(origin.tables.get(name), stamp, is_rerun):
            yield f"it was not made with {recipe.whose} {NAMES.spell(name)} (the file has changed)"


def _shown(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value != (name == "name_check") else "off"
    return "none" if value in (None, {}) else printable(str(value), 60)


def _input_faults(
    recorded: Sequence[Sequence[StampedFile]], present: Sequence[Sequence[StampedFile]], is_rerun: bool
) -> Iterator[str]:
    old, new = ([file for part in parts for file in part] for parts in (recorded, present))
    # Two interleaved files are not a pair of mates. A record with no stamps does not say which they were.
    knows_parts = any(file.stamp for file in old)
    if len(old) != len(new) or (knows_parts and list(map(len, recorded)) != list(map(len, present))):
        yield "it was made from other files"
    for then, now in zip(old, new, strict=False):
        if is_rerun and not paths.is_regular(now.path):
            yield f"{printable(now.path)} is missing, or is a pipe"
        elif then.path != now.path:
            if is_rerun or not _has_moved(then, now):
                yield "it was made from other files"
        # Raw reads may be put away once they are merged, so only a file that is there can have changed.
        elif now.stamp and not _is_same(then.stamp, now.stamp, is_rerun):
            yield f"{printable(now.path)} has changed since"


def _has_moved(then: StampedFile, now: StampedFile) -> bool:
    """Whether a file at another path is the recorded one, moved or copied."""
    if not _is_same(then.stamp, now.stamp, is_rerun=False):
        return False
    if then.stamp and then.stamp.fingerprint:
        return True
    # Without a fingerprint, compare with the file at the old path. If that has gone, go by the name and the time.
    if original := stamped(then.path).stamp:
        return bool(original.fingerprint) and original.has_content_of(now.stamp)
    *_, old_folder, old_name = ["", *then.path.split(os.sep)]
    *_, new_folder, new_name = now.path.split(os.sep)
    kept_time = bool(then.stamp and now.stamp and then.stamp.changed_at == now.stamp.changed_at)
    return old_name == new_name and (old_folder == new_folder or kept_time)
