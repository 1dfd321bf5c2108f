"""The testing guide's first example, from making its market to closing it."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from benchmarks.harness import Result

GUIDE = Path(__file__).parent.parent / "docs" / "testing.md"


def measure(scale):
    """pytest's own timing, fixture included. The first test of a run also imports crestft."""
    example = re.search(r"```python\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL)[1]
    with tempfile.TemporaryDirectory() as folder:
        for name in ("test_first.py", "test_later.py"):
            Path(folder, name).write_text(example)
        command = [sys.executable, "-m", "pytest", "--junitxml=times.xml", "--basetemp=scratch"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        cases = ElementTree.parse(Path(folder, "times.xml")).iter("testcase")
    for case, which in zip(cases, ("the first of a run", "a later one"), strict=True):
        seconds = float(case.get("time"))
        work = f"A test that runs a Term DBV for a month, {which}"
        yield Result(work, f"{seconds:.2f} s", "under 1 s", seconds < 1)
