import pickle
import subprocess
import sys

import pytest

from monitor import models

CHECK = """
from monitor import models
assert all(callable(getattr(models, name)) for name in models.__all__)
"""


@pytest.mark.parametrize("first", ["monitor.models.fungp.kernel", "monitor.models.copula_vi.kl_factor"])
def test_no_module_hides_a_public_name(first):
    subprocess.run([sys.executable, "-c", f"import {first}{CHECK}"], check=True)


def test_a_class_is_found_under_the_path_that_a_released_pickle_names():
    assert pickle.loads(b"cmonitor.models.hidden_markov\nHiddenMarkovNetwork\n.") is models.HiddenMarkovNetwork
    assert pickle.loads(b"cmonitor.models.sparse_gp\nSparseGP\n.").__name__ == "SparseGP"
