from fbmc_lib.waveform.qam import expected_errors  # noqa: F401
