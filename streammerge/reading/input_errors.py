"""The message for each way in which input can be wrong."""

from streammerge.errors import InputError, printable
from streammerge.layout.codes import LOWEST_SOLEXA_SYMBOL, MAX_READ_LENGTH, MAX_RECORD_BYTES, PHRED_33, Fault

_SHOWN = 50
_MEND = "Repair the record, or copy the file again."
_OTHER_FORMATS = {
    (b"BAM\x01", b"CRAM", b"@HD\t", b"@SQ\t"): "is BAM, CRAM or SAM, not FASTQ. Convert it with 'samtools fastq'.",
    (b"\xff\xfe", b"\xfe\xff", b"@\0", b"\0@", b">\0", b"\0>"): (
        "is UTF-16 text. Save it as ASCII or UTF-8, or convert it with 'iconv -f UTF-16 -t UTF-8'."
    ),
    (b"PK\x03\x04",): "is a zip archive. Unzip it first.",
    (b"NCBI.sra",): "is an SRA archive. Convert it with 'fasterq-dump'.",
    (b"\x1f\x8b",): "was compressed twice. Decompress it once first.",
}
LOOKS_LIKE_PHRED_64 = (
    "the qualities look like Phred+64, as Illumina wrote before 2011. "
    "Use --phred 64, or --phred 33 if they really are this high."
)


def input_error(name: str, record: int, problem: str) -> InputError:
    return InputError(f"{name}, record {record}: {problem}")


def describe_framing(fault: int, text: bytes, is_first: bool) -> str:
    """`text` starts where the record should."""
    for signatures, problem in _OTHER_FORMATS.items():
        if is_first and text.startswith(signatures):
            return f"this {problem}"
    if is_first and text[257:262] == b"ustar":
        return "this is a tar archive. Unpack it first."
    line = text.split(b"\n")[0]
    if b"\r" in line.rstrip() and fault != Fault.NO_HEADER:
        return r"its lines end in a bare carriage return. Convert them with: tr '\r' '\n'"
    shown = f"'{printable(line.rstrip(), _SHOWN)}'"
    return {
        Fault.NO_HEADER: f"expected a header starting with '@', but found {shown}. "
        + ("Give a FASTQ or FASTA file." if is_first else _MEND),
        Fault.BAD_HEADER: f"the header {shown} is not plain text. {_MEND}",
        Fault.NO_SEPARATOR: f"{shown} has no '+' line after its bases. {_MEND}",
        Fault.SEPARATOR_DIFFERS: f"the '+' line of {shown} names another read. Make it a bare '+'.",
        Fault.QUALITY_LENGTH: f"{shown} does not have one quality for each base. {_MEND}",
        Fault.CUT_SHORT: f"the file ends inside {shown}, so it is truncated. Copy or download it again.",
        Fault.TOO_LARGE: f"{shown} is over the limit of {MAX_READ_LENGTH:,} bases and {MAX_RECORD_BYTES:,} bytes "
        "a record. Check that the file holds sequencing reads.",
    }[Fault(fault)]


def describe_symbol(fault: int, symbol: int, header: bytes) -> str:
    shown = f"'{printable(header, _SHOWN)}' has '{printable(bytes([symbol]))}'"
    if fault == Fault.BAD_BASE:
        return f"{shown} among its bases, which is no IUPAC code. {_MEND}"
    if PHRED_33 <= symbol < LOWEST_SOLEXA_SYMBOL:
        return f"{shown} among its qualities, which Phred+64 cannot. Use --phred 33."
    return f"{shown} among its qualities, which is no quality symbol. {_MEND}"
