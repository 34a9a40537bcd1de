"""The sysfs-like file view."""
