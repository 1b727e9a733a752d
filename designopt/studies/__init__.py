"""Benchmark suites, repeated runs and their statistics."""
