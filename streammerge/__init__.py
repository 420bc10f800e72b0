"""Merges paired-end reads, as a stream and inside a memory budget.

The names in `__all__` are the whole public interface; see docs/api.md. Each is imported when it is first used.
"""

import importlib

from streammerge.version import __version__ as __version__

TYPE_CHECKING = False  # importing `typing` would take longer than all the rest
if TYPE_CHECKING:
    from streammerge.api.iteration import iter_merge
    from streammerge.api.merging import merge, merge_async
    from streammerge.api.results import Read, Result
    from streammerge.api.single import merge_pair
    from streammerge.errors import InputError, OutputError, StreamMergeError, UsageError
    from streammerge.options import Options
    from streammerge.report.statistics import Statistics

__all__ = [
    "InputError",
    "Options",
    "OutputError",
    "Read",
    "Result",
    "Statistics",
    "StreamMergeError",
    "UsageError",
    "iter_merge",
    "merge",
    "merge_async",
    "merge_pair",
]

_HOMES = {
    "api.merging": ("merge", "merge_async"),
    "api.iteration": ("iter_merge",),
    "api.results": ("Read", "Result"),
    "api.single": ("merge_pair",),
    "errors": ("InputError", "OutputError", "StreamMergeError", "UsageError"),
    "options": ("Options",),
    "report.statistics": ("Statistics",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"streammerge.{module}"), name)
        raise AttributeError(f"module 'streammerge' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
