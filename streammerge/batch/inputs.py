"""Keeps a batch from overwriting or deleting any file that it reads."""

from collections.abc import Iterable, Sequence

from streammerge.batch.samples import Sample
from streammerge.files import paths
from streammerge.options import Options, files_named_by


class Inputs:
    """The sheet or folder, every sample's reads, the files that the options name, and any `more`."""

    def __init__(self, source: str, samples: Sequence[Sample], options: Options, *more: str) -> None:
        files = source, *files_named_by(options), *more, *(file for sample in samples for file in sample.inputs)
        self._files = {identity: file for file in files if (identity := _identity(file))}

    def __contains__(self, file: object) -> bool:
        return _identity(file) in self._files

    def refuse_overwriting(self, outputs: Iterable[str]) -> None:
        """Raise UsageError if an output is an input, or if two outputs are links to one file."""
        written = [file for file in outputs if paths.status_of(file)]
        paths.refuse_clashes((), self._files.values() if written else (), written)


def _identity(file: object) -> tuple[int, int] | None:
    status = paths.status_of(file)
    return status and (status.st_dev, status.st_ino)
