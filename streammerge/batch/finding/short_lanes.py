"""Lanes as Element and MGI name them. _L2 and _L02 are as often part of a sample's name, so the headers must agree."""

import os
import re
from collections.abc import Iterator, Sequence

from streammerge.batch.finding.first_reads import common_indexes, first_header, indexes_differ, longest_read
from streammerge.batch.finding.mate_files import Lane
from streammerge.files.file_names import ReadsName

_SHORT_LANE = re.compile(r"(?P<before>.+)(?P<lane>_L0?[1-8])(?P<after>_.+|)", re.DOTALL)
_MGI_FLOW_CELL = r"[A-Z]{1,2}\d{8,}[A-Z]?"
_MGI_NAME = re.compile(rf"(?P<cell>{_MGI_FLOW_CELL})(?:_L0[1-8])?_(?P<library>.+)", re.DOTALL)
# Illumina's and Element's instrument:run:flowcell:lane:tile:x:y, and MGI's flowcellL1C001R001.
_LANE_IN_HEADER = re.compile(rb"(?:^@|\s)(?:[^\s:]+:){3}(\d):\d+:\d+:\d+|^@\w+L(\d)C\d{3}R\d{3}")
_NO_SAMPLE = re.compile(r"(?i)(?:.*_)?(?:undetermined|unassigned|undecoded)")
_NOT_A_SAMPLES_FOLDER = re.compile(rf"(?i)L(ane)?[_ -]?\d+|{_MGI_FLOW_CELL}.*|(raw|clean)?[_ -]?(data|reads|fastqs?)?")


def is_undetermined(name: ReadsName) -> bool:
    """Whether these are the reads whose indexes match no sample. Illumina gives them the number 0."""
    return name.number == "_S0" or bool(_NO_SAMPLE.fullmatch(name.sample))


def with_short_lanes(lanes: Sequence[Lane], top_folder: str) -> list[Lane]:
    """The same lanes, named for their samples."""
    kept, groups = [], dict[tuple[str, str], list[tuple[Lane, str]]]()
    for lane in lanes:
        if match := not lane.name.lane and _SHORT_LANE.fullmatch(lane.name.sample):
            groups.setdefault((match["before"] + match["after"], lane.name.number), []).append((lane, match["lane"]))
        else:
            kept.append(lane)
    for (sample, _), group in groups.items():
        kept += _as_lanes_of(sample, group)
    return list(_named_by_folder(kept, top_folder))


def _as_lanes_of(sample: str, group: Sequence[tuple[Lane, str]]) -> list[Lane]:
    """`group` has files whose names differ only in what may be a lane, and that part of each name."""
    lanes = [lane for lane, _ in group]
    if len({mark for _, mark in group}) == 1:
        return lanes
    headers = [
        (lane.files[0], mark, first_header(lane.files[0])) for lane, mark in group if longest_read(lane.files[0])
    ]
    files = [file for file, _, _ in headers]  # an empty lane has nothing to say, and no read to misplace
    are_lanes = all(_lane_in(header) == mark[-1] for _, mark, header in headers)
    is_named_by_machine = is_undetermined(lanes[0].name._replace(sample=sample)) or _MGI_NAME.fullmatch(sample)
    if not is_named_by_machine and indexes_differ(files):
        return lanes
    if are_lanes and (is_named_by_machine or (len(files) > 1 and all(map(common_indexes, files)))):
        return [lane._replace(name=lane.name._replace(sample=sample, lane=mark)) for lane, mark in group]
    doubt = (
        "names that differ only as in _L1 and _L2 may be lanes, but the headers cannot tell, so the files are kept "
        "apart. If they are one sample, list them in a sheet."
    )
    return [lane._replace(notice=f"{lane.notice} {doubt}" if lane.notice else doubt) for lane in lanes]


def _lane_in(header: bytes) -> str | None:
    match = _LANE_IN_HEADER.search(header)
    return (match[1] or match[2]).decode() if match else None


def _named_by_folder(lanes: Sequence[Lane], top_folder: str) -> Iterator[Lane]:
    """MGI's names give a flow cell and a library. A folder that holds just one such has the name that people use."""
    samples: dict[str, set[str]] = {}
    for lane in lanes:
        samples.setdefault(lane.folder, set()).add(lane.name.sample)
    for lane in lanes:
        folder = os.path.basename(lane.folder)
        is_its_own = len(samples[lane.folder]) == 1 and lane.folder != os.path.abspath(top_folder)
        is_library = _MGI_NAME.fullmatch(lane.name.sample) and re.search(r"_L0[1-8]_", os.path.basename(lane.files[0]))
        if is_its_own and is_library and not is_undetermined(lane.name) and not _NOT_A_SAMPLES_FOLDER.fullmatch(folder):
            lane = lane._replace(name=lane.name._replace(sample=folder))
        yield lane
