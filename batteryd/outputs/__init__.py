"""Where snapshots and events go. Each output fails alone. Internal."""
