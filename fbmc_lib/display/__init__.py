"""Plots, explorers and computed prose. Only the last two need the ``book`` extra."""
