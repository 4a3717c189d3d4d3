from fbmc_lib.analysis.closed_form import expected_reception  # noqa: F401
