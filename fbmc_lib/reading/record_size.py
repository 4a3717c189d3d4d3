"""Whether a text holds more than a sweep's record can, found before it is parsed.

Parsed JSON can take twenty times the memory of its text. A file's size says little, as paths
and tables make a true record large. So its parts are counted, with each row and table as one.
"""

import re
from itertools import islice

_TEXT = rb'"(?:[^"\\]++|\\.)*+"?'
_NUMBER = rb"\s*+[-+.\deE]++\s*+,?"
_LISTS = (
    # A profile may have any length, but its numbers are all floats.
    rb'"(?:delays_ns|powers_db)":\s*+\[(?:\s*+[-\d]++[.e][-+\de]++,?)*+\s*+\]',
    rb'"(?:taps|\w+_heights_m)":\s*+\[(?:%s){0,131073}+\]' % _NUMBER,  # 8 × 16,384 + 1 taps
    rb'"(?:aps|users)":\s*+\[(?:\s*+\[(?:%s){2}\],?){0,4096}+\s*+\]' % _NUMBER,
)
_ROW = rb"\{(?:\s*+%s:\s*+(?:%s|[-+.\w]++),?){0,100}+\s*+\}" % (_TEXT, _TEXT)
_PART = re.compile(rb"(?:%s),?|[\[{,]" % b"|".join([*_LISTS, _ROW, _TEXT]))


def has_more_parts(data: bytes, limit: int) -> bool:
    """Whether the JSON has over ``limit`` rows, tables and other values."""
    ascii_text = data.replace(b"\0", b"")  # a shell may have saved it as UTF-16
    return any(islice(_PART.finditer(ascii_text), limit, None))
