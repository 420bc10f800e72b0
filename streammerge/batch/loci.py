"""Writes each sample's merged reads by locus."""

import contextlib
import itertools
from collections.abc import Iterable, Sequence

from streammerge.batch.merged_files import record_lines_with_loci
from streammerge.batch.stamps import changed_meanwhile, stamped
from streammerge.errors import UsageError, printable
from streammerge.files.alarm import Alarm
from streammerge.files.decompression import DamagedStream
from streammerge.files.packed_file import PackedFile
from streammerge.run.job import Job

_FILES_AT_ONCE = 32  # so that a large panel needs few descriptors


def split_by_locus(job: Job) -> None:
    """Copy a finished sample's merged reads to the job's `other_outputs`, which are a file for each locus."""
    merged = stamped(job.output_files[0])
    places = zip(job.primers.loci if job.primers else (), map(str, job.other_outputs), strict=False)
    while some := list(itertools.islice(places, _FILES_AT_ONCE)):
        with contextlib.ExitStack() as stack:
            alarm, level = stack.enter_context(contextlib.closing(Alarm())), job.options.compression_level
            files = {
                locus.encode(): stack.enter_context(contextlib.closing(PackedFile(path, level, alarm)))
                for locus, path in some
            }
            try:
                for lines, loci in record_lines_with_loci(merged, alarm):
                    for locus, records in _records_by_locus(lines, loci).items():
                        if locus in files:
                            files[locus].write(b"".join(records))
            except DamagedStream:
                raise changed_meanwhile(merged.path) from None
            for file in files.values():
                file.commit()


def _records_by_locus(lines: Sequence[bytes], loci: Sequence[bytes]) -> dict[bytes, list[bytes]]:
    records: dict[bytes, list[bytes]] = {}
    for number, locus in enumerate(loci):
        records.setdefault(locus, []).extend(lines[4 * number : 4 * number + 4])
    return records


def refuse_shared_names(outputs: Iterable[str]) -> None:
    """The locus x of sample A would have the file of a sample A.x."""
    seen = set()
    for output in outputs:
        if output.casefold() in seen:
            raise UsageError(f"two samples would write {printable(output)}: rename one, or its locus")
        seen.add(output.casefold())
