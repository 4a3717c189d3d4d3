"""Plots, explorers and text for the book. It needs the ``book`` extra."""
