"""Wiring: the sampler, the four workers, and the live and replayed daemons. Internal."""
