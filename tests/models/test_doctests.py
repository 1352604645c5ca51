import doctest
import importlib
import pkgutil

from monitor import models


def test_the_examples_in_the_docstrings_run():
    names = [module.name for module in pkgutil.walk_packages(models.__path__, "monitor.models.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in [*names, "benchmarks.rig.synthetic"]]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
