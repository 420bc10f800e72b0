"""Keeps the default budget within a cgroup's or SLURM's memory limit, and warns of a budget that is above it."""

from collections.abc import Callable

from streammerge.errors import UsageError
from streammerge.messages import Message
from streammerge.options import Options, has_default_memory
from streammerge.sizes import MIB, format_size, parse_size
from streammerge.stream.budget import Plan
from streammerge.stream.machine import MemoryLimit, memory_limit

_SHARE_OF_LIMIT = 0.9  # the limit also counts the shell, the pipes and the kernel's own tables


def budget_of(options: Options) -> int:
    limit = _limit_below_default(options)
    return _room_in(limit) if limit else parse_size(options.memory)


def plan_within_limit(options: Options, plan: Callable[[int], Plan]) -> Plan:
    """`plan` divides a budget, or refuses it."""
    try:
        return plan(budget_of(options))
    except UsageError as refusal:
        if limit := _limit_below_default(options):
            template = "{limit}, and {refusal}. Raise the limit, or give {memory} to try anyway."
            raise UsageError(Message("memory_limit", template, limit=_describe(limit), refusal=refusal)) from None
        raise


def _limit_below_default(options: Options) -> MemoryLimit | None:
    limit = memory_limit() if has_default_memory(options) else None
    return limit if limit and _room_in(limit) < parse_size(options.memory) else None


def limit_warning(options: Options) -> Message | None:
    limit = None if has_default_memory(options) else memory_limit()
    if limit is None or parse_size(options.memory) <= limit.size:
        return None
    warning = "{limit}, so a budget of {budget} may get the run killed: use {memory:{room}}, or raise the limit."
    budget, room = format_size(parse_size(options.memory)), format_size(_room_in(limit))
    return Message("budget_above_limit", warning, limit=_describe(limit), budget=budget, room=room)


def _room_in(limit: MemoryLimit) -> int:
    return int(limit.size * _SHARE_OF_LIMIT) // MIB * MIB


def _describe(limit: MemoryLimit) -> str:
    return f"{limit.source} limits memory to {limit.size // MIB}M"
