"""Fixtures that merge without starting the command."""

import asyncio
import io
from typing import NamedTuple

import pytest

from streammerge.errors import InputError
from streammerge.options import Options
from streammerge.run.job import standard_job
from streammerge.run.resources import start_engine
from streammerge.run.sample import SampleRun
from tests.support import run


class Outcome(NamedTuple):
    merged: bytes
    unmerged: bytes
    notices: list
    error: str | None


class Merger:
    """Runs samples on one engine in this process, which is far quicker than starting the command for each."""

    def __init__(self, runner):
        self._runner = runner
        self._engine = start_engine([self._job([io.BytesIO()], workers=2)], False, None)
        runner.run(self._engine.__aenter__())

    def _job(self, inputs, **options):
        files = tuple(io.BytesIO(file) if isinstance(file, bytes) else file for file in inputs)
        return standard_job([files], io.BytesIO(), Options(unmerged=io.BytesIO(), **options))

    def attempt(self, *inputs, **options):
        job, error = self._job(inputs, **options), None
        sample = SampleRun(job)
        try:
            self._runner.run(sample.run(self._engine))
        except InputError as refusal:
            error = str(refusal)
        return Outcome(*(file.getvalue() for file in job.output_files), sample.notices, error)

    def __call__(self, *inputs, **options):
        outcome = self.attempt(*inputs, **options)
        assert outcome.error is None
        return outcome

    def error(self, *inputs, **options):
        message = self.attempt(*inputs, **options).error
        assert message and message.isprintable()
        return message

    def close(self):
        self._engine.close()


@pytest.fixture(scope="module")
def merge():
    with asyncio.Runner() as runner:
        merger = Merger(runner)
        yield merger
        merger.close()


@pytest.fixture(scope="session")
def expected(sample):
    """The sample's merged reads."""
    return run(sample.r1, sample.r2).stdout
