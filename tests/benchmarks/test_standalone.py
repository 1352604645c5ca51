import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
# None in sys.modules makes an import fail.
HELP_WITHOUT_THE_TESTS = """
import runpy, sys
sys.modules.update(pytest=None, tests=None)
for name in sys.argv[1:]:
    sys.argv = [name, "--help"]
    try:
        runpy.run_module(name, run_name="__main__")
    except SystemExit as ended:
        assert not ended.code, name
"""


def test_every_benchmark_shows_its_help_without_pytest():
    files = [*ROOT.glob("benchmarks/[!_]*.py"), *(path.parent for path in ROOT.glob("benchmarks/*/__main__.py"))]
    names = [f"benchmarks.{path.stem}" for path in files]
    command = [sys.executable, "-c", HELP_WITHOUT_THE_TESTS, *names]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("usage: ") == len(names) > 0
