"""Puts orphans into their channel of a block, from where they are compressed and written like any other reads."""

from typing import NamedTuple

from streammerge.layout.codes import PHRED_33
from streammerge.stream.ring import Slot


class OrphanOutput(NamedTuple):
    channel: int | None = None  # None in a pass that writes no reads
    as_fasta: bool = False
    phred: int = PHRED_33  # of the input
    fasta_quality: int = 0

    def put(self, slot: Slot, header: bytes, bases: bytes, qualities: bytes | None) -> bool:
        """False if the block has no room for the read."""
        if self.channel is None:
            return True
        text = self._format(header, bases, qualities)
        channel = slot.block.channels[self.channel]
        if channel.size + len(text) > slot.shape.areas[self.channel].room:
            return False
        slot.view(channel.at + channel.size, len(text))[:] = text
        channel.size += len(text)
        return True

    def _format(self, header: bytes, bases: bytes, qualities: bytes | None) -> bytes:
        """As unmerged reads are written: unchanged, but on four lines and in Phred+33."""
        if self.as_fasta:
            return b">%s\n%s\n" % (header, bases)
        if qualities is None:
            qualities = bytes([PHRED_33 + self.fasta_quality]) * len(bases)
        elif self.phred != PHRED_33:
            qualities = bytes(max(symbol - self.phred, 0) + PHRED_33 for symbol in qualities)
        return b"@%s\n%s\n+\n%s\n" % (header, bases, qualities)
