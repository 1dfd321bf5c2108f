"""A securities settlement system that is driven by files.

The public interface is the `crestft` command, its records, tables and views. Every Python module
in this package is private and may change in any release.
"""
