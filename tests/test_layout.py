"""The rules of the layout that the import contracts cannot state."""

from collections import Counter
from graphlib import TopologicalSorter

import grimp
import pytest

PACKAGES = ("faultstream", "faultstream_sim", "faultstream_hdl")


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph(*PACKAGES, cache_dir=None)


def test_no_circle_of_imports(graph):
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 100


def test_no_folder_is_crowded(graph):
    files = [m for m in graph.modules if not graph.find_children(m)]
    sizes = Counter(module.rpartition(".")[0] for module in files)
    assert {folder: size for folder, size in sizes.items() if size > 16} == {}
