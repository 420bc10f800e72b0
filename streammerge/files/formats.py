"""The table of formats: those that hold reads, and those that are refused with a remedy."""

from typing import NamedTuple

from streammerge.files import codecs
from streammerge.layout.codes import RecordLayout


class Format(NamedTuple):
    suffixes: tuple[str, ...] = ()
    layout: RecordLayout | None = None  # how the kernels write it; None if it is neither read nor written
    signatures: tuple[bytes, ...] = ()
    refusal: str = ""  # of a file with its signature
    conversion: str = ""  # for a file with its suffix
    signature_at: int = 0


FASTQ = Format((".fastq", ".fq"), RecordLayout.FASTQ)
FASTA = Format((".fasta", ".fa", ".fna", ".fas"), RecordLayout.FASTA)
TABBED = Format((), RecordLayout.TABBED)
FORMATS = (
    FASTQ,
    FASTA,
    Format(
        (".bam", ".ubam", ".cram", ".sam"),
        signatures=(b"BAM\x01", b"CRAM", b"@HD\t", b"@SQ\t"),
        refusal="is BAM, CRAM or SAM, not FASTQ. Convert it with 'samtools fastq'.",
        conversion="convert BAM, CRAM or SAM to FASTQ with 'samtools collate' and 'samtools fastq'",
    ),
    Format(
        (".sra", ".sralite"),
        signatures=(b"NCBI.sra",),
        refusal="is an SRA archive. Convert it with 'fasterq-dump'.",
        conversion="convert SRA to FASTQ with 'fasterq-dump --split-files'",
    ),
    Format((".ora",), conversion="convert ORA to FASTQ with Illumina's orad"),
    Format(
        signatures=(b"\xff\xfe", b"\xfe\xff", b"@\0", b"\0@", b">\0", b"\0>"),
        refusal="is UTF-16 text. Save it as ASCII or UTF-8, or convert it with 'iconv -f UTF-16 -t UTF-8'.",
    ),
    Format(signatures=(b"PK\x03\x04",), refusal="is a zip archive. Unzip it first."),
    Format(signatures=codecs.GZIP.magic, refusal="was compressed twice. Decompress it once first."),
    Format(signatures=(b"ustar",), signature_at=257, refusal="is a tar archive. Unpack it first."),
)


def without_compression_suffix(name: str) -> str:
    return name.rpartition(".")[0] if codecs.by_suffix(name) else name


def format_of(name: str) -> Format | None:
    """The format of reads that a file's name gives, under any compression."""
    plain = without_compression_suffix(name).lower()
    return next((each for each in FORMATS if each.layout is not None and plain.endswith(each.suffixes)), None)


def conversion_for(name: str) -> str | None:
    """What to do with reads whose name gives a format that cannot be read."""
    return next((each.conversion or None for each in FORMATS if name.lower().endswith(each.suffixes)), None)


def refusal_of(head: bytes) -> str | None:
    return next((each.refusal for each in FORMATS if head.startswith(each.signatures, each.signature_at)), None)
