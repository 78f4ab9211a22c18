"""Samplers: one contract, and a file for each way of meeting it."""
