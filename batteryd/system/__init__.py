"""The machine: buses, clocks, threads, logind and the disk. Internal."""
