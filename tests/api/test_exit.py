"""A program exits, whatever state it leaves an iterator in. Before Python 3.13 most of these pass by luck."""

import subprocess
import sys

import pytest

from tests.stream.support import PATIENCE
from tests.support import environment

START = """
import atexit, itertools, os, sys, threading, streammerge

def endless(**options):
    read = streammerge.Read("r", "ACGT" * 20, "F" * 80)
    results = streammerge.iter_merge(itertools.repeat((read, read)), workers=1, **options)
    next(results)
    return results
"""


def outcome_of(script, folder):
    command = [sys.executable, "-c", START + script]
    done = subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True, timeout=PATIENCE)
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize(
    "script",
    [
        "left, too = endless(), endless()",
        "threading.Thread(target=all, args=(endless(),), daemon=True).start()",
        "left = endless()\nimport warnings; warnings.simplefilter('ignore')\n"
        "os.wait() if os.fork() else sys.exit()\nassert all(itertools.islice(left, 50_000))",
    ],
    ids=["open", "in use by a daemon thread", "inherited by a child"],
)
def test_an_open_iterator_does_not_keep_a_program_from_exiting(script, tmp_path):
    assert outcome_of(f"{script}\nsys.exit(7)", tmp_path) == (7, "", "")


def test_its_run_is_cleaned_up_while_threads_still_work(tmp_path):
    script = "atexit.register(lambda: print(threading.active_count()))\nleft = endless(json='run.json')"
    assert outcome_of(script, tmp_path) == (0, "1\n", "")
    assert '"failed"' in (tmp_path / "run.json").read_text()


def test_a_late_reader_is_not_told_that_the_reads_have_ended(tmp_path):
    _, printed, complaint = outcome_of("atexit.register(lambda: print(all(left)))\nleft = endless()", tmp_path)
    assert not printed and "the program is exiting" in complaint
