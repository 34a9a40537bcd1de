"""Simulated chips, cells and time, and the traces that drive them. Internal."""
