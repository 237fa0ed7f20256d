"""Release 0.2.0 as a rival, in a process of its own. Linux only.

It is built once from this repository's history, or taken from the folder `PERMLM_RELEASE`.
"""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from harness import Timed

NAME = "permlm 0.2.0"
COMMIT = "fc3a71c"
ROOT = Path(__file__).resolve().parents[1]
SERVER = """
import sys, warnings
warnings.simplefilter("ignore")
scope = {}
for line in sys.stdin:
    exec(eval(line), scope)
    print(repr(scope.pop("answer", None)), flush=True)
"""


@cache
def _process() -> subprocess.Popen[str]:
    folder = Path(os.environ.get("PERMLM_RELEASE", ROOT / "build" / COMMIT))
    if not (folder / "permlm").exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
        subprocess.run([*install, folder, f"git+{ROOT.as_uri()}@{COMMIT}"], check=True)
    return subprocess.Popen(
        [sys.executable, "-c", SERVER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"},
    )


def _run(statements: str) -> str:
    # On the caller's CPU, since those of a shared machine differ in speed.
    cpu = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[36])
    os.sched_setaffinity(_process().pid, {cpu})
    print(repr(statements), file=_process().stdin, flush=True)
    answer = _process().stdout.readline()
    assert answer, f"{NAME} failed"
    return answer


def both(setup: str, expression: str, units: float = 1) -> tuple[Timed, Timed]:
    """The same expression here and in the release. It must give a number, and both the same."""
    scope: dict[str, object] = {}
    exec(setup, scope)
    _run(f"{setup}\nassert permlm.__version__ == {NAME.split()[1]!r}")
    ours = Timed(lambda: eval(expression, scope), units)
    theirs = Timed(lambda: float(_run(f"answer = float({expression})")), units)
    assert ours.call() == theirs.call()
    return ours, theirs
