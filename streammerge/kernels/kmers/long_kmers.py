"""Counting and extension with wide planes, for a long k. It is a unit of its own, so other runs do not compile it."""

from streammerge.kernels.kmers.counting import count_pairs
from streammerge.kernels.kmers.extension import judge_with_kmers
from streammerge.kernels.kmers.planes import with_wide_planes
from streammerge.kernels.kmers.table import open_graph
from streammerge.kernels.toolkit.jit import entry
from streammerge.layout.structures import Block, Pair, Settings, Workspace


@entry(Block, Settings, Workspace)
def count_block(block: Block, settings: Settings, workspace: Workspace) -> int:
    return count_pairs(with_wide_planes(open_graph(workspace.shared, settings)), block, settings, workspace)


@entry(Pair, Settings)
def judge(pair: Pair, settings: Settings) -> int:
    return judge_with_kmers(with_wide_planes(open_graph(pair.shared, settings)), pair, settings)
