"""Benchmarks, each beside its peer. `docs/performance.md` gives the method and the figures."""
