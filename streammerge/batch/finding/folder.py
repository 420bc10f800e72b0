"""Decides which of a folder's files are one sample, and names the samples."""

import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from streammerge.batch.finding.first_reads import MOST_COMPARED, SeenIndexes, common_indexes
from streammerge.batch.finding.folder_files import NO_MATE_NUMBER, describe_left_out, find_read_files
from streammerge.batch.finding.mate_files import Lane, named_alike, pair_files
from streammerge.batch.finding.short_lanes import is_undetermined, with_short_lanes
from streammerge.batch.samples import Listing, Sample, with_clashes_marked
from streammerge.errors import InputError, printable
from streammerge.files.file_names import ReadsName

Item = TypeVar("Item")

_BASESPACE_ID = r"[_-]ds\.[0-9a-f]+\Z"
_FIRST_PIECE = "_001"


def list_folder(folder: str, output: str, pool: str | None = None) -> Listing:
    listing = find_samples(folder, output, pool)
    if not listing.samples:
        raise InputError(
            f"{printable(folder)} has no files named like A_R1.fastq.gz and A_R2.fastq.gz: "
            "list the samples in a sheet, with the columns sample, fastq_1 and fastq_2"
            + "".join(f"; {notice.removesuffix('.')}" for notice in listing.notices)
        )
    return listing


def find_samples(folder: str, output: str, pool: str | None = None) -> Listing:
    """There may be none. The batch's own pool is left out without a notice."""
    names, left_out = find_read_files(folder, output)
    lanes = []
    for files in _files_by_lane(names):
        if any(name.mate in (1, 2) for name in files.values()):
            lanes.append(pair_files(files))
        else:
            left_out.setdefault(NO_MATE_NUMBER, []).extend(files)
    if pool is not None:
        own = os.path.realpath(pool)
        left_out = {why: [file for file in files if os.path.realpath(file) != own] for why, files in left_out.items()}
    notices = describe_left_out(left_out)
    samples: list[Sample] = []
    for same_name in _grouped(with_short_lanes(lanes, folder), lambda lane: lane.name.sample):
        by_number = _grouped(same_name, lambda lane: lane.name.number)
        for group in by_number:
            # Illumina's sample number is dropped, unless it tells two samples apart.
            name = group[0].name.sample + group[0].name.number * (len(by_number) > 1)
            if _has_numbered_samples(group):
                for numbered in _grouped(group, lambda lane: lane.name.piece):
                    samples += _samples_named(name + numbered[0].name.piece, numbered)
            else:
                samples += _samples_named(name, group)
    samples.sort(key=lambda sample: _natural_order(sample.name))
    return Listing(with_clashes_marked(samples), notices)


def _grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups: dict[Hashable, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def _files_by_lane(names: Mapping[str, ReadsName]) -> Iterator[dict[str, ReadsName]]:
    """Mates may lie in two folders, such as forward/ and reverse/, as long as there is only one of each."""
    for files in _grouped(names, lambda path: names[path]._replace(mate=None)):
        is_unique = len({names[path].mate for path in files}) == len(files)
        for group in [files] if is_unique else _grouped(files, os.path.dirname):
            yield {path: names[path] for path in group}


def _has_numbered_samples(lanes: Sequence[Lane]) -> bool:
    """The pieces of a lane count from _001, so mouse_R1_101 and mouse_R1_102 are two mice."""
    pieces = {lane.name.piece for lane in lanes}
    return len(pieces) > 1 and min(pieces) > _FIRST_PIECE


def _samples_named(name: str, lanes: Sequence[Lane]) -> Iterator[Sample]:
    """Files with one name are one sample only if neither their folders nor their index sequences differ."""
    if len(lanes) == 1:
        yield _sample_of(name, lanes, [])
        return
    folders = dict(zip(lanes, _sample_folders(lanes), strict=True))
    by_folder = _grouped(sorted(lanes, key=lambda lane: lane.name.part), folders.get)
    labels = _distinct_parts([folders[group[0]] for group in by_folder])
    for label, in_folder in zip(labels, by_folder, strict=True):
        notices = []
        if len(by_folder) > 1:
            notices.append(
                f"files in {len(by_folder)} folders are named {printable(name)}, and are kept apart by folder. "
                "If they are one sample, list them in a sheet."
            )
        by_index = [in_folder] if _problem_of(in_folder) else _split_by_index(in_folder)
        if len(by_index) > 1:
            notices.append(
                f"the files named {printable(name)} have different indexes in their headers, and are kept apart. "
                "If they are one sample, list them in a sheet."
            )
        for group in by_index:
            parts = (lane.name.part.removesuffix(_FIRST_PIECE) or lane.name.part for lane in group)
            yield _sample_of("_".join((*label, name)) + "".join(parts) * (len(by_index) > 1), group, notices)


def _sample_of(name: str, lanes: Sequence[Lane], notices: Sequence[str]) -> Sample:
    about_mates = dict.fromkeys(lane.notice for lane in lanes if lane.notice)
    if len({lane.name.piece for lane in lanes if not lane.name.lane}) > 1 and not _problem_of(lanes):
        notices = [*notices, "its numbered files are joined. If they are different samples, list them in a sheet."]
    paired = [lane for lane in lanes if len(lane.files) > 1]
    only_lacks_mates = 0 < len(paired) < len(lanes) and not _problem_of(paired) and len(_split_by_index(paired)) == 1
    parts = [lane.files for lane in lanes]
    return Sample(name, parts, _problem_of(lanes), (*notices, *about_mates), only_lacks_mates)


def _sample_folders(lanes: Sequence[Lane]) -> list[tuple[str, ...]]:
    """Each lane's path, without what sets one lane's folder apart from the next: BaseSpace's A_L001-ds.5f3a, or Lane1.

    A folder that holds several of the lanes is no lane's own, whatever its name.
    """
    paths = [tuple(lane.folder.split(os.sep)) for lane in lanes]
    lanes_inside: dict[tuple[str, ...], set[str]] = {}
    for lane, path in zip(lanes, paths, strict=True):
        for depth in range(1, len(path) + 1):
            lanes_inside.setdefault(path[:depth], set()).add(lane.name.lane)

    def without_lane(path: tuple[str, ...], depth: int, lane: Lane) -> str:
        if not lane.name.lane or len(lanes_inside[path[:depth]]) > 1:
            return path[depth - 1]
        mark = rf"(?i)(\A|[._ -])L(ane)?[_ -]?0*{lane.name.lane[-1]}(-\d{{6,}}\Z|\Z|(?=[._ -]))"
        return re.sub(mark, "", re.sub(_BASESPACE_ID, "", path[depth - 1]))

    return [
        tuple(filter(None, (without_lane(path, depth, lane) for depth in range(1, len(path) + 1))))
        for lane, path in zip(lanes, paths, strict=True)
    ]


def _distinct_parts(folders: Sequence[tuple[str, ...]]) -> Sequence[tuple[str, ...]]:
    """Each path without the start and the end that all of them share."""
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        while all(folders) and len({folder[end] for folder in folders}) == 1:
            folders = [folder[rest] for folder in folders]
    return folders


def _split_by_index(lanes: list[Lane]) -> list[list[Lane]]:
    if len(lanes) == 1 or is_undetermined(lanes[0].name):
        return [lanes]
    indexes = {lane: common_indexes(lane.files[0]) for lane in lanes}
    seen: list[SeenIndexes] = []
    group_of: dict[Lane, SeenIndexes] = {}
    by_commonest: dict[bytes, SeenIndexes] = {}  # finds the group of a lane that fits none of the first few
    for lane in filter(indexes.get, lanes):
        commonest, new = next(iter(indexes[lane])), SeenIndexes()
        candidates = *seen[:MOST_COMPARED], by_commonest.get(commonest, new), new
        group_of[lane] = by_commonest[commonest] = next(each for each in candidates if each.admit(indexes[lane]))
        if group_of[lane] is new:
            seen.append(new)
    groups = _grouped(group_of, group_of.get)
    if len(groups) < 2:
        return [lanes]
    return groups + [[lane] for lane in lanes if not indexes[lane]]  # these could belong to any of the groups


def _problem_of(lanes: Sequence[Lane]) -> str | None:
    if problems := [lane.problem for lane in lanes if lane.problem]:
        return problems[0]
    for first, *others in _grouped(lanes, lambda lane: lane.name.part):
        if others:
            return named_alike(first.files[0], others[0].files[0])
    if len(lanes) > 1 and not all(lane.name.part for lane in lanes):  # probably the lanes, and their concatenation
        return "it has files both with and without a lane: move one kind away, or use a sheet"
    if len({lane.mates for lane in lanes if lane.mates}) > 1:
        return "its lanes do not have the same reads, as when one lacks its R3: add the missing file, or use a sheet"
    return None


def _natural_order(name: str) -> list[str | int]:
    """S2 comes before S10."""
    return [int(piece) if number % 2 else piece for number, piece in enumerate(re.split(r"([0-9]+)", name))]
