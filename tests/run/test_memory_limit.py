"""The budget under a limit that SLURM's variables, or made-up cgroup files, state."""

import dataclasses
import json

import pytest

import streammerge
from streammerge.sizes import MIB
from tests.stream.support import numbered_pairs, with_own_mounts
from tests.support import error_of, interleaved, run

LIMITED = {"SLURM_MEM_PER_NODE": 150}
WARNING = "the SLURM job limits memory to 150M, so a budget of 256M may get the run killed: use --memory 135M"


@pytest.fixture
def reads(tmp_path):
    (tmp_path / "A.fq").write_bytes(interleaved(numbered_pairs(5)))
    (tmp_path / "s.csv").write_text("sample,fastq_1\nA,A.fq\n")
    return tmp_path / "A.fq"


def test_the_default_budget_is_that_of_nine_tenths_of_the_limit(reads):
    def messages(*options, **more):
        return run(reads, "-q", "-j", 40, *options, **more).stderr

    assert b"has room for" in messages(env=LIMITED) == messages("-m", "135M")


@pytest.mark.parametrize(
    "command", ["A.fq", "batch s.csv -o out", "flash --interleaved-input A.fq", "bbmerge in=A.fq int=t -Xmx64m"]
)
def test_every_command_minds_the_limit(reads, command):
    refusal = error_of(*command.split(), cwd=reads.parent, env={"SLURM_MEM_PER_NODE": 50}, status=2)
    assert "limits memory to 50M" in refusal and "it needs" in refusal
    said = run(*command.split(), "--memory", "256M", cwd=reads.parent, env=LIMITED).stderr.decode()
    assert said.count(WARNING) == 1


def test_a_budget_within_the_limit_gets_no_warning(reads):
    assert not run(reads, "-q", "-m", "150M", env=LIMITED).stderr


def test_the_api_minds_the_limit_and_keeps_its_default(reads, monkeypatch, caplog):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "150")
    options = dataclasses.replace(streammerge.Options(), workers=6)
    assert json.dumps(options.memory) == '"256M"' and type(options.memory) is str
    lowered = streammerge.merge(reads, options=options)
    assert lowered.workers < 6 and (lowered.notices, caplog.messages) == ((), [])
    given = streammerge.merge(reads, options=options, memory="256M")
    assert given.workers == 6 and WARNING in given.notices[0] and caplog.messages == list(given.notices)


def test_a_batch_redoes_k_mer_work_whose_table_a_limit_made_smaller(reads):
    batch = ("batch", "s.csv", "-o", "out", "--extend", 20)
    said = [run(*batch, cwd=reads.parent, env=env).stderr for env in ({"SLURM_MEM_PER_NODE": 200},) * 2 + ({},)]
    assert [b"Skipped 1 sample" in each for each in said] == [False, True, False]


def test_a_cgroups_limit_reaches_the_command(reads):
    """The files lie in a folder that only this shell sees, and no real cgroup changes."""
    script = f"""
        set -e
        mount -t tmpfs none /sys/fs/cgroup
        mkdir /sys/fs/cgroup/memory
        echo {200 * MIB} | tee /sys/fs/cgroup/memory.max >/sys/fs/cgroup/memory/memory.limit_in_bytes
        streammerge "$1" -q -m 1G
    """
    done = with_own_mounts(script, reads)
    assert done.returncode == 0 and b"(its cgroup) limits memory to 200M" in done.stderr
