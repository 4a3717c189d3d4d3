"""Matching the words that a user has typed."""

import re
import unicodedata
from collections.abc import Iterable

from fbmc_lib.errors import suggestion

_CARRIER = re.compile("(carrier|fc|(carrier|cent(re|er))?freq(uency)?)(m?hz)?|.*ghz")
_PATH_LOSS = re.compile("(.*path|propagation)?loss.*|pl(e|exp(onent)?|model)?|propagation.*")
_OTHER_NAMES_OF_COMBINERS = {
    "rzf": re.compile("l?p?mmse|wiener|regulari[sz]ed(zf|zeroforcing)"),
    "mrc": re.compile("mrt?|mf|cb|matchedfilter|max(imum|imal)?ratio.*|conjugate.*"),
    "zf": re.compile("zeroforcing|zfbf|pinv"),
}


def bare(label: str) -> str:
    """A key or heading without case, spaces or punctuation: ``X (m)`` equals ``x_m``."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label).casefold())


def unknown_key(label: str, keys: Iterable[str]) -> str:
    """The message for a key that a scenario lacks."""
    advice = suggestion(label, keys)
    if _CARRIER.fullmatch(bare(label)) or _PATH_LOSS.fullmatch(bare(label)):
        advice = (
            "the path loss is that of a 1.9 GHz carrier, with an exponent of 3.5; bring another as "
            "a function, with the option path_loss= (--path-loss FILE.py:NAME), or through the "
            "key paths"
        )
    return f"unknown scenario key {label!r:.60}; {advice}"


def value_hint(key: str, value: object) -> str:
    """The end of the message for a refused value, if it shows what was meant."""
    if key == "combiner":
        names = _OTHER_NAMES_OF_COMBINERS.items()
        meant = (name for name, others in names if others.fullmatch(bare(str(value))))
        return "".join(f"; the nearest to it here is {name}" for name in meant)
    in_db = re.fullmatch(r"[-−–] ?(\d{1,2}(?:\.\d+)?) ?(db)?", str(value))
    if key == "csi_nmse" and in_db and (in_db[2] or float(in_db[1]) >= 1):
        return f"; it is a ratio, so for -{in_db[1]} dB write {10 ** (-float(in_db[1]) / 10):.3g}"
    return ""
