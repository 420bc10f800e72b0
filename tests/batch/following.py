"""Starts `batch --follow`, waits for its summary, and compares its files with an ordinary batch's."""

import contextlib
import gzip
import json
import re
import subprocess
import time

from streammerge.files.codecs import GZIP
from tests.batch.test_command import summary_of
from tests.support import COMMAND, environment, fastq, run

PATIENCE = 60  # seconds, against a hang


@contextlib.contextmanager
def following(folder, out, *arguments):
    command = [*COMMAND, "batch", folder, "-o", out, "--follow", *map(str, arguments)]
    with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process, status=0):
    said = process.communicate(timeout=PATIENCE)[1].decode()
    assert process.returncode == status, said
    return said


def wait_for(process, out, **expected):
    """Until the summary has just these samples, each with so many pairs or waiting with these words."""
    deadline = time.monotonic() + PATIENCE
    while True:
        if (out / "summary.html").exists():
            rows = summary_of(out)
            assert {row["status"] for row in rows.values()} <= {"waiting", "running"}
            if rows.keys() == expected.keys() and all(
                state in rows[name]["remarks"] if isinstance(state, str) else rows[name]["pairs"] == str(state)
                for name, state in expected.items()
            ):
                return
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline, summary_of(out)
        time.sleep(0.05)


def files_of(out):
    """Decompressed, and without the reports' times and other costs."""
    files = {path.name: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    for name, content in files.items():
        if name.endswith(".json") and not name.endswith("_mqc.json"):
            files[name] = report = json.loads(content)
            report["batch"]["outputs"] = sorted(report["batch"]["outputs"])
            del report["seconds"], report["peak_memory"], report["workers"]
        elif name.endswith(".gz"):
            assert content.endswith(GZIP.ending()) and content.count(GZIP.ending()) == 1
            files[name] = gzip.decompress(content)
        elif name.endswith(".report.html"):
            files[name] = re.sub(rb"Resources</td>.*?</tr>", b"", content)
    return files


def assert_same_as_a_batch_afterwards(folder, out, *arguments, status=0):
    followed = out.rename(folder.parent / "followed")
    run("batch", folder, "-o", out, *arguments, status=status)
    assert files_of(followed) == files_of(out)


def bgzf_blocks(pairs, mate):
    return [GZIP.compress(fastq(pair[mate] for pair in pairs[at : at + 50]), 1) for at in range(0, len(pairs), 50)]


def write_pair(folder, pattern, pairs, pack=bytes):
    folder.mkdir(parents=True, exist_ok=True)
    for mate in range(2):
        (folder / pattern.format(mate + 1)).write_bytes(pack(fastq(pair[mate] for pair in pairs)))


def append(path, data):
    with open(path, "ab") as file:
        file.write(data)
