"""Draws the engine's charts. `ChartView` is the way in."""
