"""A battery manager for Linux boards.

The public Python interface is `batteryd.api`. Every other module is internal and may change.
"""

__version__ = "0.2.0"
