import subprocess
import sys
from pathlib import Path


def test_imports_point_down_the_layers():
    # In a process of its own, as the linter sets up logging for itself.
    linter = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(linter, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
