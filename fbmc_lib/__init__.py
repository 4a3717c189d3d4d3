"""Downlink precoding for cell-free FBMC/OQAM systems with asynchronous reception."""

__version__ = "0.1.0"
