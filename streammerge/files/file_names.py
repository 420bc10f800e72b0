"""File names: what a read file's name says about its sample, and a sample's name made safe for one."""

import os
import re
from typing import NamedTuple

from streammerge.files.formats import format_of, without_compression_suffix

_LONGEST_PREFIX = 200  # bytes, which leaves room for the suffixes in a file name of 255
# Tried in turn, with the mates' numbers for #. A lane is L00 and a digit, because a bare L1 or L01 is as often
# part of a sample's name.
_PATTERNS = (
    r"(?P<sample>.+?)(?P<number>_S\d+)?(?P<lane>_L00\d)?_[Rr](?P<mate>[#])(?P<piece>_\d{3})(?P<rest>[._-].*)?",
    r"(?P<sample>.+?)(?P<lane>_L00\d)?[._-][Rr](?P<mate>[#])",
    r"(?P<sample>.+?)(?P<lane>_L00\d)?[._](?P<mate>[#])",
    r"(?P<sample>.+?)(?P<lane>_L00\d)?[._-][Rr](?P<mate>[#])(?P<rest>[._-](?!.*[._-][Rr][12][._-]).*)",
    r"(?P<sample>)[Rr](?P<mate>[#])",
)


class ReadsName(NamedTuple):
    sample: str
    mate: int | None = None
    number: str = ""  # the "_S7" that Illumina's software adds
    lane: str = ""  # "_L001"
    piece: str = ""  # "_001"

    @property
    def part(self) -> str:
        return self.lane + self.piece


def is_reads_name(name: str) -> bool:
    return format_of(name) is not None


def split_suffix(name: str) -> tuple[str, str]:
    """("a", ".fq.gz") for a.fq.gz. Only a read file has a suffix."""
    stem = without_compression_suffix(name).rpartition(".")[0] if is_reads_name(name) else name
    return stem, name[len(stem) :]


def parse_name(path: str, mates: str = "12", ends_in_mate: bool = False) -> ReadsName:
    """A file that is called only R1 or R2 takes its sample from its folder. `ends_in_mate` overlooks an earlier R."""
    folder, name = os.path.split(os.path.abspath(path))
    stem = split_suffix(name)[0]
    for pattern in _PATTERNS[ends_in_mate:]:
        if match := re.fullmatch(pattern.replace("#", mates), stem, re.DOTALL):
            found = dict.fromkeys(("number", "lane", "piece", "rest"), "") | match.groupdict("")
            sample = found["sample"] + found["rest"] or os.path.basename(folder) or stem
            return ReadsName(sample, int(found["mate"]), found["number"], found["lane"], found["piece"])
    return ReadsName(stem or name)


def safe_name(name: str) -> str:
    """As part of a file's name, it cannot leave the folder, hide, or need quoting in a shell."""
    import unicodedata

    safe = re.sub(r"[^\w.+-]|^[.-]", "_", unicodedata.normalize("NFC", name))
    return safe.encode()[:_LONGEST_PREFIX].decode(errors="ignore")


def safe_prefix(sample: str) -> str:
    """The start of a batch's file names."""
    return as_path(safe_name(sample))


def multiqc_prefix(sample: str) -> str:
    """The start of the MultiQC files' names. It keeps more than `safe_prefix`, as pipelines look for these names."""
    return sample.replace(os.sep, "_").lstrip(".")


def multiqc_sample(sample: str) -> str:
    """The name inside those files, which MultiQC may take for a path or for HTML."""
    return re.sub("[<>&\"'/]", "_", sample)


def as_path(text: str) -> str:
    """Where the locale cannot spell a name, the file system gets it in UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode(errors="surrogateescape"))
    return text
