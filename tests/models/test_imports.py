import subprocess
import sys

from monitor import models

SCRIPT = """
import sys
import monitor.engine.engine
heavy = [name for name in ("optimize", "interpolate", "spatial", "sparse", "special") if "scipy." + name in sys.modules]
assert not heavy, heavy
import monitor.models.fungp, monitor.models.kl_factor
from monitor import models
assert all(callable(getattr(models, name)) for name in models.__all__)
"""


def test_the_engine_loads_little_of_scipy_and_no_module_hides_a_public_name():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)


def test_lazy_names_are_listed_and_unknown_ones_are_not_found():
    assert set(models.__all__) <= set(dir(models))
    assert not hasattr(models, "Unknown")
