"""The message for each way in which input can be wrong."""

from streammerge.errors import InputError, printable
from streammerge.files.formats import refusal_of
from streammerge.layout.codes import LOWEST_SOLEXA_SYMBOL, MAX_READ_LENGTH, MAX_RECORD_BYTES, PHRED_33, Fault
from streammerge.messages import Message

_SHOWN = 50
_MEND = "Repair the record, or copy the file again."
USE_ORPHANS = "[{orphans:FILE} sets such reads aside|pair the reads up again first, as 'seqkit pair' does]"
LOOKS_LIKE_PHRED_64 = Message(
    "phred_64",
    "the qualities look like Phred+64, as Illumina wrote before 2011. "
    "Use {phred:64}, or {phred:33} if they really are this high.",
)


def input_error(name: str, record: int, problem: object) -> InputError:
    return InputError(Message("bad_record", "{name}, record {at}: {problem}", name=name, at=record, problem=problem))


def describe_framing(fault: int, text: bytes, is_first: bool) -> str:
    """Say what is wrong with a record. `text` starts where the record should."""
    if is_first and (refusal := refusal_of(text)):
        return f"this {refusal}"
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
        return Message("phred_33", "{shown} among its qualities, which Phred+64 cannot. Use {phred:33}.", shown=shown)
    return f"{shown} among its qualities, which is no quality symbol. {_MEND}"
