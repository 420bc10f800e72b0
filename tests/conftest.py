import signal
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.simulate import Library, random_genome, simulate
from tests.support import COMMAND, environment, interleaved, parse

pytest_plugins = ["tests.awkward_pairs", "tests.in_process"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Under nohup or `&`, children would ignore the signals that tests send. They do not inherit a handler."""
    for number in (signal.SIGHUP, signal.SIGINT):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


def pytest_sessionstart(session):
    """Compile first, so that no test's time-out has to cover that."""
    subprocess.run([*COMMAND, "compile", "-q"], env=environment(), check=True)


class Sample(NamedTuple):
    r1: Path
    r2: Path
    interleaved: Path
    pairs: list


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """5,000 simulated 2x150 pairs: enough for several blocks, with every kind of overlap. Do not change the files."""
    folder = tmp_path_factory.mktemp("sample")
    r1, r2, both = folder / "R1.fq", folder / "R2.fq", folder / "both.fq"
    simulate([random_genome(200_000)], 5000, Library(), r1, r2)
    pairs = list(zip(parse(r1.read_bytes()), parse(r2.read_bytes()), strict=True))
    both.write_bytes(interleaved(pairs))
    return Sample(r1, r2, both, pairs)


def pytest_make_parametrize_id(val, argname):
    """Bytes make poor names: gzip's hold the time, so two test processes would not agree on them."""
    return argname if isinstance(val, bytes) and not val.isascii() else None
