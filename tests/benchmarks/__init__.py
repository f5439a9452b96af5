"""Benchmarks on real data: `./run benchmark [NAME ...]`. docs/benchmarks.md has their figures.

Each module with a function `benchmark(bench)` is one, and goes by the module's name.
"""
