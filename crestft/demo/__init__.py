"""The example workspace."""

from collections.abc import Callable, Sequence
from pathlib import Path


def run_demo(root: Path, price_files: Sequence[Path], say: Callable[[str], None]) -> None:
    """Build and run the example."""
