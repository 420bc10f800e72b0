"""File names: what a read file's name says about its format and sample, and a sample's name made safe for one."""

import os
import re
from typing import NamedTuple

from streammerge.files import codecs

_FASTA_SUFFIXES = (".fasta", ".fa", ".fna", ".fas")
_READS_SUFFIXES = (".fastq", ".fq", *_FASTA_SUFFIXES)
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
_CONVERSIONS = (
    (r"\.ora\Z", "convert ORA to FASTQ with Illumina's orad"),
    (r"\.(u?bam|cram|sam)\Z", "convert BAM, CRAM or SAM to FASTQ with 'samtools collate' and 'samtools fastq'"),
    (r"\.(sra|sralite)\Z", "convert SRA to FASTQ with 'fasterq-dump --split-files'"),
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


def without_compression_suffix(name: str) -> str:
    return name.rpartition(".")[0] if codecs.by_suffix(name) else name


def is_reads_name(name: str) -> bool:
    return without_compression_suffix(name).lower().endswith(_READS_SUFFIXES)


def is_fasta_name(name: str) -> bool:
    return without_compression_suffix(name).lower().endswith(_FASTA_SUFFIXES)


def split_suffix(name: str) -> tuple[str, str]:
    """("a", ".fq.gz") for a.fq.gz. Only a read file has a suffix."""
    stem = without_compression_suffix(name).rpartition(".")[0] if is_reads_name(name) else name
    return stem, name[len(stem) :]


def conversion_for(name: str) -> str | None:
    """What to do with reads in a format that cannot be read."""
    return next((remedy for pattern, remedy in _CONVERSIONS if re.search(pattern, name, re.IGNORECASE)), None)


def parse_name(path: str, mates: str = "12") -> ReadsName:
    """A file that is called only R1 or R2 takes its sample from its folder."""
    folder, name = os.path.split(os.path.abspath(path))
    stem = split_suffix(name)[0]
    for pattern in _PATTERNS:
        if match := re.fullmatch(pattern.replace("#", mates), stem, re.DOTALL):
            found = dict.fromkeys(("number", "lane", "piece", "rest"), "") | match.groupdict("")
            sample = found["sample"] + found["rest"] or os.path.basename(folder) or stem
            return ReadsName(sample, int(found["mate"]), found["number"], found["lane"], found["piece"])
    return ReadsName(stem or name)


def safe_prefix(sample: str) -> str:
    """The start of a batch's file names: unable to leave the folder, to hide, or to need quoting in a shell."""
    import unicodedata

    prefix = re.sub(r"[^\w.+-]|^[.-]", "_", unicodedata.normalize("NFC", sample))
    return as_path(prefix.encode()[:_LONGEST_PREFIX].decode(errors="ignore"))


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
