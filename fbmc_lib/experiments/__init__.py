"""Rate and BER over many drops: running, caching and results."""
