"""Running chunks of work: here, on several cores or on a cluster, with a cache on the disk."""
