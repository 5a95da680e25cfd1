"""The parts of scripts/benchmark.py. Importing them loads no NumPy: see `process.Usage`."""
