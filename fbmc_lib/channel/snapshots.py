from fbmc_lib.channel.given_paths import one_snapshot  # noqa: F401
