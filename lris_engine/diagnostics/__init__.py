"""Convergence, model checks and the verdict."""
