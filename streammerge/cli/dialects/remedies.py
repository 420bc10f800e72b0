"""Rewrites the remedies in errors and notices, so that a drop-in command names only flags that it takes."""

import re
from typing import NamedTuple


class Remedies(NamedTuple):
    """A program's own way to do what one of the main command's options does."""

    workers: str
    phred: str  # the offset follows it
    tmp_dir: str = "TMPDIR"
    skip_names: str = ""  # for a program that compares names

    def reword(self, message: str) -> str:
        for ours, theirs in {
            r"--orphans FILE sets such reads aside": "pair the reads up again first, as 'seqkit pair' does",
            r"use --no-name-check": self.skip_names,
            r"--phred (?=33|64)": self.phred,
            r"(?<= )-j(?=[.,]|$)": self.workers,
            r"(?<=Give another )--tmp-dir": self.tmp_dir,
            r" \(see --fasta-quality\)|, as with -o merged\.fq": "",
        }.items():
            message = re.sub(ours, theirs, message)
        return message
