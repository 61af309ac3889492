"""Measures polyrisk against its targets: `make bench`, or `python -m benchmarks [SUITE...]`."""
