import subprocess
import sys

import pytest

CHECK = """
from monitor import models
assert all(callable(getattr(models, name)) for name in models.__all__)
"""


@pytest.mark.parametrize("first", ["monitor.models.fungp.kernel", "monitor.models.copula_vi.kl_factor"])
def test_no_module_hides_a_public_name(first):
    subprocess.run([sys.executable, "-c", f"import {first}{CHECK}"], check=True)
