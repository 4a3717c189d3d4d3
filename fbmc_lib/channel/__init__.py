"""Positions, path loss, time offsets and multipath fading."""
