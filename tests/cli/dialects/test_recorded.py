"""The pear and ngmerge drop-ins against files that PEAR 0.9.11 and NGmerge 0.4 wrote."""

import gzip

import pytest

from tests.support import SHARED, needs_shared, run

EXPECTED = SHARED / "peers" / "expected"
RUNS = (
    *(f"pear-{name}" for name in ("default", "flat-frequencies", "map-oes", "no-test", "filters")),
    *(f"ngmerge-{name}" for name in ("default", "dovetail", "adapters")),
)


def unpack(source, folder):
    (folder / source.stem).write_bytes(gzip.decompress(source.read_bytes()))


@needs_shared
@pytest.mark.parametrize("name", RUNS)
def test_every_file_is_reproduced(name, folder):
    commands = dict(line.split("/", 1) for line in (EXPECTED / "COMMANDS.txt").read_text().splitlines())
    program, *flags = commands[name].split()
    if program == "NGmerge":
        flags += ["-w", SHARED / "peers" / "ngmerge-qual_profile.txt"]
    for mate in ("R1", "R2"):
        unpack(EXPECTED / f"{mate}.fq.gz", folder)
    (folder / name).mkdir()
    run(program.lower(), *flags, cwd=folder / name)
    expected = {path.stem: gzip.decompress(path.read_bytes()) for path in (EXPECTED / name).iterdir()}
    written = {path.name: path.read_bytes() for path in (folder / name).iterdir()}
    assert written.keys() == expected.keys()
    assert [file for file in expected if written[file] != expected[file]] == []
