"""Reading a layout or a delay profile from a file."""

from fbmc_lib.reading.layout_files import read_layout
from fbmc_lib.reading.profile_files import read_profile
from fbmc_lib.scenario.doubts import MAX_DELAY_NS, MAX_LAYOUT_SPAN_M

__all__ = ["MAX_DELAY_NS", "MAX_LAYOUT_SPAN_M", "read_layout", "read_profile"]
