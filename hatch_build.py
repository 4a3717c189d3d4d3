"""Makes ``book/fbmc_book`` a package of its own in the wheel.

Hatch's ``sources`` cannot send a folder elsewhere than its parent, and its ``force-include`` would
also put a copy into an editable install, where that would hide the checkout's.
"""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BookPackage(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            build_data["force_include"]["book/fbmc_book"] = "fbmc_book"
