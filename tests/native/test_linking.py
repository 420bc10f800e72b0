import ctypes
import subprocess
import sys

import pytest

from streammerge.native.linking import Linker, NeedsLlvm, link_elf
from streammerge.native.targets import IS_X86_LINUX, named_target
from tests.native.every_target import code_for_every_target, may_compile
from tests.support import environment

pytestmark = pytest.mark.skipif(not IS_X86_LINUX, reason="elsewhere LLVM does all the linking")

COUNTER = """
@calls = internal global i64 0
define i64 @count() {
    %before = load volatile i64, i64* @calls
    %after = add i64 %before, 1
    store volatile i64 %after, i64* @calls
    ret i64 %after
}
"""
RUN = """
import sys, streammerge
from streammerge.native import linking
linking.IS_X86_LINUX = sys.argv[1] == "direct"
print([result for result in map(lambda pair: streammerge.merge_pair(*pair), {pairs!r})])
assert ("llvmlite.binding" in sys.modules) == (sys.argv[1] == "llvm")
"""


@may_compile
def test_no_kernel_needs_llvm_on_any_target():
    assert all(link_elf(code)[1] for code in code_for_every_target().values())


def test_both_ways_of_linking_give_the_same_results(sample):
    script = RUN.format(pairs=[(*first[1:], *second[1:]) for first, second in sample.pairs[:60]])
    direct, by_llvm = (
        subprocess.check_output([sys.executable, "-c", script, way], env=environment()) for way in ("direct", "llvm")
    )
    assert direct == by_llvm and b"overlapped" in direct


def test_code_that_writes_to_its_own_data_is_left_to_llvm():
    import llvmlite.binding as llvm

    target = named_target("x86-64")
    code = target.machine().emit_object(llvm.parse_assembly(COUNTER))
    with pytest.raises(NeedsLlvm):
        link_elf(code)
    linker = Linker(target)
    linker.add(code)
    count = ctypes.CFUNCTYPE(ctypes.c_int64)(linker.address("count"))
    assert (count(), count(), linker.address("absent")) == (1, 2, 0)
