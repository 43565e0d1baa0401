from graphlib import TopologicalSorter

import grimp


def test_no_source_files_import_each_other():
    """Imports inside functions and under TYPE_CHECKING count. A CycleError names the files of a circle."""
    graph = grimp.build_graph("availd", "collector", "estimator", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("collector.probes.dns.poller") < order.index("collector.probes.dns.probe")
