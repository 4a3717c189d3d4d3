"""``--scheme``, ``--fading`` and ``--path-loss``: where the command runs a reader's code."""

import re
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from fbmc_lib.errors import InputError, suggestion
from fbmc_lib.own_code import LAWS
from fbmc_lib.precoding.schemes import Scheme

_IN_A_FILE = re.compile(r"(.+\.py)(?::+([^:/\\,]*))?", re.IGNORECASE)
_MODULE = "fbmc_scheme_file"
_Variables = Callable[[str], dict[str, Any]]  # of a file, by its name


def names_a_file(word: str) -> bool:
    """Whether the word is ``FILE.py:NAME``, or ``FILE.py`` with the name forgotten."""
    return bool(_IN_A_FILE.fullmatch(word))


def scheme_words(given: Sequence[str]) -> list[str]:
    r"""One word for each scheme. Only a built-in one's letter case is free.

    >>> scheme_words(["OFDM, aligned", r"C:\My work\Ideas.py:Best"])
    ['ofdm', 'aligned', 'C:\\My work\\Ideas.py:Best']
    """
    words = []
    for text in given:
        found = _IN_A_FILE.fullmatch(text)
        whole = found and Path(found[1]).expanduser().is_file()  # its path may hold a comma
        parts = [text] if whole else text.split(",")
        for part in parts:
            if re.search(r"[.:]", part):
                words.append(part.strip())
            else:
                words += part.lower().split()
    return words


def load_code(options: dict[str, Any]) -> dict[str, Any]:
    """The options, with the schemes and the functions that they name. Each file is run once."""
    variables = cache(_run)
    loaded = dict(options)
    if "scheme" in options:
        loaded["scheme"] = _schemes(options["scheme"], variables)
    for law in LAWS:
        if law in options:
            loaded[law] = _function(law, options[law], variables)
    return loaded


def _schemes(words: Sequence[str], variables: _Variables) -> list[str | Scheme]:
    schemes: list[str | Scheme] = []
    for word in words:
        found = _IN_A_FILE.fullmatch(word)
        if found:
            file, name = found.groups("")
            schemes.append(_picked(file, name, variables(file)))
        elif re.search(r"[.:]", word):
            raise InputError(f"a scheme of your own is given as FILE.py:NAME, not {word!r}")
        else:
            schemes.append(word)
    return schemes


def _function(option: str, word: str, variables: _Variables) -> Callable[..., Any]:
    """The function that ``FILE.py:NAME`` names."""
    found = _IN_A_FILE.fullmatch(word)
    if not found or not found[2]:
        flag = f"--{option.replace('_', '-')}"
        raise InputError(f"{flag} takes a function of your own as FILE.py:NAME, not {word!r}")
    file, name = found.groups()
    functions = {key: value for key, value in variables(file).items() if callable(value)}
    if name not in functions:
        hint = f"; {suggestion(name, functions)}" if functions else ""
        raise InputError(f"{file} has no function {name}{hint}")
    return functions[name]


def _run(file: str) -> dict[str, Any]:
    path = Path(file).expanduser().absolute()
    if not path.is_file():
        raise InputError(f"{file}: there is no such file")
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # last, so that a neighbour hides no installed module
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    module.__file__ = str(path)
    try:
        with redirect_stdout(sys.stderr):  # standard output is for the results
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        where = f", line {lines[-1]}" if lines else ""  # a syntax error names its own
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{file}{where}: {cause:.300}") from None
    finally:
        del sys.modules[_MODULE]  # so its functions reach a worker as code, and not by name
    return vars(module)


def _picked(file: str, name: str, variables: dict[str, Any]) -> Scheme:
    value = variables.get(name)
    if isinstance(value, Scheme):
        return value
    if name in variables:
        function = name if callable(value) else "function"
        raise InputError(
            f"{file}: {name} is a {type(value).__name__}, not a Scheme; add a line such as "
            f'mine = fbmc_lib.Scheme("mine", combiner={function}), and give {file}:mine'
        )
    schemes = [key for key, each in variables.items() if isinstance(each, Scheme)]
    if not schemes:
        raise InputError(
            f'{file} holds no Scheme; add a line such as mine = fbmc_lib.Scheme("mine", '
            f"combiner=function), and give {file}:mine"
        )
    if not name:
        raise InputError(f"{file}: name the scheme after a colon, as in {file}:{schemes[0]}")
    raise InputError(f"{file} has no variable {name}; {suggestion(name, schemes)}")
