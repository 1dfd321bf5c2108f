"""Speed and memory, as ratios to a baseline that is measured in the same run.

Each module with a `measure(scale)` is a benchmark, which yields `harness.Result`s.
"""
