"""Speed, as ratios to baselines in the same run: python -m tests.benchmarks"""
