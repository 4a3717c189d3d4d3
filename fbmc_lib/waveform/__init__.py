"""The two waveforms, FBMC/OQAM and CP-OFDM, and the symbols that they carry."""
