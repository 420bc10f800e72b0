"""The package's exceptions. Each message is one line that names the cause and the remedy."""


class StreamMergeError(Exception):
    """Any failure that streammerge foresees."""


class UsageError(StreamMergeError, ValueError):
    """Options or file names that cannot work."""


class InputError(StreamMergeError):
    """An input that is missing, damaged or not what it should be."""


class OutputError(StreamMergeError):
    """An output that cannot be written."""


class OutputClosedError(OutputError):
    """The reader of an output went away, as `head` does."""


class ReportError(OutputError):
    """A report failed, but the reads are complete."""


class ShortageError(StreamMergeError):
    """The system has too few open files or processes, or too little memory, for the run."""


def printable(text: str | bytes, limit: int | None = None) -> str:
    """Users' text made safe for one line of a terminal: odd bytes and control characters are escaped."""
    if isinstance(text, bytes):
        text = text.decode("ascii", "surrogateescape")
    if limit is not None and len(text) > limit:
        text = text[:limit] + "..."
    if text.isprintable():
        return text
    return "".join(symbol if symbol.isprintable() else _escape(symbol) for symbol in text)


def _escape(symbol: str) -> str:
    if "\udc80" <= symbol <= "\udcff":  # how Python carries a byte that it could not decode
        return f"\\x{ord(symbol) - 0xDC00:02x}"
    return symbol.encode("unicode_escape").decode()
