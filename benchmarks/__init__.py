"""Benchmarks of selective_tg. The guide page nbs/guide/benchmarks.ipynb gives their method and results."""
