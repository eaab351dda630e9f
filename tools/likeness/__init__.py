"""The parts of `tools.benchmark_likeness`."""
