"""What the name of a file of reads says about its sample."""

import os
import re
from typing import NamedTuple

_SUFFIX = r"(?i)\.(fastq|fq|fasta|fa|fna|fas)(\.(gz|bgz|bz2|xz|zst))?\Z"
# Tried in turn. A lane is L00 and a digit, because a bare L1 or L01 is as often part of a sample's name.
_PATTERNS = (
    r"(?P<sample>.+?)(?P<number>_S\d+)?(?P<lane>_L00\d)?_[Rr](?P<mate>[12])(?P<piece>_\d{3})(?P<rest>[._-].*)?",
    r"(?P<sample>.+?)(?P<lane>_L00\d)?[._-][Rr](?P<mate>[12])",
    r"(?P<sample>.+?)(?P<lane>_L00\d)?[._](?P<mate>[12])",
    r"(?P<sample>.+?)(?P<lane>_L00\d)?[._-][Rr](?P<mate>[12])(?P<rest>[._-](?!.*[._-][Rr][12][._-]).*)",
    r"(?P<sample>)[Rr](?P<mate>[12])",
)


class ReadsName(NamedTuple):
    sample: str
    mate: int | None = None  # 1 or 2
    number: str = ""  # the "_S7" that Illumina's software adds
    part: str = ""  # the lane, and the piece of it


def is_reads_name(name: str) -> bool:
    return bool(re.search(_SUFFIX, name))


def parse_name(path: str) -> ReadsName:
    """A file that is called only R1 or R2 takes its sample from its folder."""
    folder, name = os.path.split(os.path.abspath(path))
    stem = re.sub(_SUFFIX, "", name)
    for pattern in _PATTERNS:
        if match := re.fullmatch(pattern, stem, re.DOTALL):
            found = dict.fromkeys(("number", "lane", "piece", "rest"), "") | match.groupdict("")
            sample = found["sample"] + found["rest"] or os.path.basename(folder) or stem
            return ReadsName(sample, int(found["mate"]), found["number"], found["lane"] + found["piece"])
    return ReadsName(stem or name)
