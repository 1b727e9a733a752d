"""designopt beside its peers, on black boxes. Run `python -m benchmarks.peers --help`."""
