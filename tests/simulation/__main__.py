"""Runs as many seeds as are asked for, and names the first that fails."""

import argparse
import os
import sys
import tempfile
import traceback
from pathlib import Path

from simulation import simulate

parser = argparse.ArgumentParser(prog="simulation", description=__doc__)
parser.add_argument("--seeds", type=int, default=10)
parser.add_argument("--first", type=int, default=1)
parser.add_argument("--cycles", type=int, default=80)
arguments = parser.parse_args()
os.fsync = lambda descriptor: None  # a restart is no power cut, so nothing waits for the disk

for seed in range(arguments.first, arguments.first + arguments.seeds):
    with tempfile.TemporaryDirectory() as folder:
        try:
            world = simulate(seed, Path(folder), arguments.cycles)
        except Exception:
            traceback.print_exc()
            sys.exit(f"Seed {seed} failed. Run it again with: make simulate SEED={seed} SEEDS=1")
    print(f"seed {seed}: {world.sent.total()} requests, {world.settled.total()} settlements")
