"""Which shipped target a CPU gets, and that every target gives the same results with only its own instructions."""

import itertools
import platform
import re
import shutil
import subprocess
import sys

import pytest

from streammerge import UsageError, iter_merge
from streammerge.methods import METHODS
from streammerge.native import loader
from streammerge.native.targets import (
    IS_X86_LINUX,
    Target,
    features_in,
    host_target,
    runnable_cpus,
    shipped_cpus,
    shipped_targets,
)
from tests.native.every_target import RUNNABLE_CPUS, code_for_every_target, may_compile
from tests.support import ROOT, environment, run

X86 = "x86_64-unknown-linux-gnu"
CORE_2 = "cmov cx16 sahf sse sse2 sse3 ssse3"
SANDY_BRIDGE = f"{CORE_2} sse4.1 sse4.2 popcnt avx xsave"
HASWELL = f"{SANDY_BRIDGE} avx2 bmi bmi2 f16c fma lzcnt movbe"
SKYLAKE_SERVER = f"{HASWELL} adx avx512f avx512bw avx512cd avx512dq avx512vl"
ZEN_4 = f"{SKYLAKE_SERVER} avx512vpopcntdq avx512bitalg avx512ifma avx512vbmi avx512vbmi2 avx512vnni gfni sse4a"

TARGETS = pytest.mark.parametrize("target", shipped_targets(), ids=lambda target: target.cpu)


def listed(features, switched_off="$"):
    return ",".join(("-" if re.match(switched_off, name) else "+") + name for name in features.split())


@pytest.mark.parametrize(
    ("features", "best"),
    [
        pytest.param("", "x86-64", id="no list"),
        pytest.param(listed(CORE_2), "x86-64", id="Core 2"),
        pytest.param(listed(SANDY_BRIDGE), "x86-64", id="Sandy Bridge"),
        pytest.param(listed(HASWELL), "x86-64-v3", id="Haswell"),
        pytest.param(listed(f"{HASWELL} gfni avxvnni"), "x86-64-v3", id="Alder Lake"),
        pytest.param(listed(f"{HASWELL} avx512f avx512cd avx512vpopcntdq"), "x86-64-v3", id="Knights Mill"),
        pytest.param(listed(SKYLAKE_SERVER), "x86-64-v4", id="Skylake"),
        pytest.param(listed(f"{SKYLAKE_SERVER} avx512vnni"), "x86-64-v4", id="Cascade Lake"),
        pytest.param(listed(ZEN_4), "icelake-server", id="Zen 4"),
        pytest.param(listed(ZEN_4, "avx512"), "x86-64-v3", id="a system that does not save AVX-512's registers"),
        pytest.param(listed(ZEN_4, "avx|fma|f16c"), "x86-64", id="a system that does not save AVX's"),
        pytest.param(listed(ZEN_4, "gfni"), "x86-64-v4", id="a virtual machine that hides GFNI"),
        pytest.param(listed(ZEN_4, "bmi2"), "x86-64", id="a virtual machine that hides BMI2"),
    ],
)
def test_the_best_target_is_chosen(features, best):
    assert runnable_cpus(X86, features)[0] == best


def test_linuxs_names_for_the_features():
    haswell = "fpu pni ssse3 fma cx16 sse4_1 sse4_2 movbe popcnt avx f16c lahf_lm abm bmi1 avx2 bmi2"
    skylake = f"{haswell} avx512f avx512dq avx512cd avx512bw avx512vl"
    zen_4 = f"{skylake} avx512ifma avx512vbmi avx512_vbmi2 gfni avx512_vnni avx512_bitalg avx512_vpopcntdq"
    texts = [f"model\t: 1\nflags\t\t: {flags}\nvmx flags\t: ept\n" for flags in ("fpu", haswell, skylake, zen_4)]
    assert [runnable_cpus(X86, features_in(text))[0] for text in texts] == list(shipped_cpus(X86))[::-1]
    assert features_in("Features\t: fp asimd\n") == ""


@pytest.mark.skipif(not IS_X86_LINUX, reason="it reads /proc/cpuinfo")
def test_linux_and_llvm_agree_on_this_machine():
    import llvmlite.binding as llvm

    assert runnable_cpus(X86, host_target().features) == runnable_cpus(X86, llvm.get_host_cpu_features().flatten())


@pytest.mark.parametrize("triple", ["aarch64-unknown-linux-gnu", "arm64-apple-darwin23.0.0"])
def test_other_architectures_get_their_baseline(triple):
    assert runnable_cpus(triple, "+neon,+lse") == ["generic"]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="not an x86 machine")
def test_naming_a_target_that_cannot_run_here_is_refused(monkeypatch):
    monkeypatch.setattr(loader, "host_target", lambda: Target(X86, "haswell", listed(HASWELL)))
    # On a machine with AVX-512, another test may have loaded that target already.
    monkeypatch.setattr(loader, "_create_once", loader._create_once.__wrapped__)
    monkeypatch.setenv("STREAMMERGE_CPU", "x86-64-v4")
    with pytest.raises(UsageError, match="Unset it, or use x86-64-v3"):
        loader.kernels()


LINK = """
import re, sys
from streammerge.native.loader import Entry, Kernels
from streammerge.native.units import all_units
loaded = Kernels(sys.argv[1])
for unit in all_units():
    with open(f"{sys.argv[2]}/{unit.replace('.', '/')}.py") as source:
        for name in re.findall(r"@entry.*\\ndef (\\w+)", source.read()):
            print(loaded.address(Entry(unit, name)))
"""


@may_compile
@TARGETS
def test_every_entry_links(target):
    """In a process of its own, since LLVM aborts at a symbol that it cannot find."""
    units = {unit for unit, _ in code_for_every_target()}
    command = [sys.executable, "-c", LINK, target.cpu, ROOT / "streammerge"]
    assert len(set(subprocess.check_output(command, env=environment()).split())) > len(units)


def is_within(code, features, folder):
    """Whether the assembler, allowed only these features, takes every instruction of that object code."""
    (folder / "unit.o").write_bytes(code)
    listing = subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", folder / "unit.o"], text=True)
    # Jumps and padding do not assemble as they are printed. Without BMI, a tzcnt is a bsf that old CPUs run as well.
    lines = set(re.findall(r":\t(?!j|call|tzcnt|.*nop)([^#\n]+)", listing))
    assert len(lines) > 20
    spelt = {"avx512vpopcntdq": "avx512_vpopcntdq", "avx512bitalg": "avx512_bitalg"}
    spelt |= {"avx512vbmi2": "avx512_vbmi2", "avx512vnni": "avx512_vnni"}
    allowed = "".join(f"+{spelt.get(name, name)}" for name in sorted(features - {"sahf"}))
    command = ["as", f"-march=generic64{allowed}", "-o", folder / "again.o"]
    done = subprocess.run(command, input="\n".join([*lines, ""]), capture_output=True, text=True)
    return done.returncode == 0 and not re.search(r"\tvfn?m(add|sub)", listing)


@may_compile
@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64") or not shutil.which("objdump"),
    reason="it needs binutils on x86 Linux",
)
def test_each_target_uses_its_own_instructions_and_never_fuses_a_multiply_with_an_add(tmp_path):
    code, needs, targets = code_for_every_target(), shipped_cpus(X86), shipped_targets()
    assert [key for key, each in code.items() if not is_within(each, needs[key[1].cpu], tmp_path)] == []
    for better, worse in itertools.pairwise(targets):
        assert not is_within(code["kernels.methods.bayes.decide", better], needs[worse.cpu], tmp_path)


FLAGS = [
    *(f"--method {method}" for method in METHODS),
    "--profile auto --trim-quality 20 --max-expected-errors 1",
    "--extend 40 --kmer-size 31 --kmer-correct",
    "--extend 40 --kmer-size 75",
    "--primer1 RYRYRYRYRYRY --primer2 SWSWSWSWSWSW --keep-untrimmed --trim-unmerged --trim-ends 20",
    "--orphans /dev/null",
]


@may_compile
@pytest.mark.parametrize("flags", FLAGS)
def test_every_target_that_runs_here_writes_the_same_bytes(sample, tmp_path, flags):
    code_for_every_target()

    def written(cpu):
        files = ("-u", tmp_path / "unmerged.fq", "--details", tmp_path / "details.tsv")
        done = run(sample.r1, sample.r2, "-q", "-j", 1, *files, *flags.split(), env={"STREAMMERGE_CPU": cpu})
        return [done.stdout, *(path.read_bytes() for path in files[1::2])]

    expected = written("")
    assert all(expected)
    assert [cpu for cpu in RUNNABLE_CPUS if written(cpu) != expected] == []


@may_compile
def test_every_target_that_runs_here_gives_the_same_floats(sample, monkeypatch):
    code_for_every_target()

    def confidences(cpu):
        monkeypatch.setenv("STREAMMERGE_CPU", cpu)
        return [result.confidence for result in iter_merge(sample.r1, sample.r2, workers=1)]

    expected = confidences("")
    assert len(set(expected)) > 100
    assert [cpu for cpu in RUNNABLE_CPUS if confidences(cpu) != expected] == []
