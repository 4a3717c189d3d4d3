"""From the words of a command line, in any order, to the keywords of a Python function."""

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from fbmc_lib.cli.code_files import names_a_file, scheme_words
from fbmc_lib.cli.parser import Parser, build_parser
from fbmc_lib.cli.values import grid, levels
from fbmc_lib.errors import InputError, require_choice, suggestion
from fbmc_lib.own_code import LAWS
from fbmc_lib.precoding.schemes import NAMED
from fbmc_lib.publishing import figure_names
from fbmc_lib.scenario import SCENARIO_KEYS
from fbmc_lib.scenario.files import parse_settings

_YAML = (".yaml", ".yml")
_WITH_A_REPEAT = (
    "repeat",
    "scheme",
    *LAWS,
    "out",
    "json",
    "jobs",
    "scheduler",
    "cache",
    "progress",
)


def parse(argv: Sequence[str] | None) -> tuple[str, dict[str, Any]]:
    """The command, and its options as keywords."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser, commands = build_parser()
    if words and not words[0].startswith("-"):
        require_choice("command", words[0], commands)
    given, unknown = parser.parse_known_args(words)
    options = vars(given)
    command = options.pop("command", None)
    if command is None:
        parser.error(f"give a command: {', '.join(commands)}")

    _reclaim_positionals(command, options, unknown)
    if command in ("rate", "ber") and options["scenario"] in NAMED:
        unknown.append(options["scenario"])
    if unknown:
        raise InputError(_why_unknown(unknown[0], command, commands))
    _refuse_slips(command, commands[command], options)

    if "settings" in options:
        options["settings"] = parse_settings(options["settings"])
    for name in options.keys() & {"snr_db", "ebn0_db"}:
        options[name] = levels(name, options[name])
    if "scheme" in options:
        options["scheme"] = scheme_words(options["scheme"])
    if "vary" in options:
        options["vary"] = grid(options["vary"])
    return command, options


def _reclaim_positionals(command: str, options: dict[str, Any], unknown: list[str]) -> None:
    """An option with several values swallows what follows, as in ``--set aps=4 campus.yaml``."""
    for name in ("settings", "vary", "snr_db", "ebn0_db", "scheme", "out"):
        words = options.get(name)
        if not isinstance(words, list):
            continue
        if command == "figures":
            while len(words) > 1 and words[-1] in figure_names():
                options["names"] = [*options["names"], words.pop()]
        elif options["scenario"] is None:
            options["scenario"] = next((word for word in words[1:] if _is_file(name, word)), None)
            if options["scenario"] is not None:
                words.remove(options["scenario"])
    while command == "figures" and unknown and not unknown[0].startswith("-"):
        options["names"] = [*options["names"], unknown.pop(0)]


def _is_file(option: str, word: str) -> bool:
    """Whether a word among an option's values is the scenario."""
    if option == "scheme" and word.lower() not in NAMED and os.path.exists(word):
        return not names_a_file(word)
    return word.lower().endswith(_YAML) and (option == "scheme" or "=" not in word)


def _flags(parser: Parser) -> list[str]:
    return [flag for action in parser.arguments for flag in action.option_strings]


def _refuse_slips(command: str, parser: Parser, options: dict[str, Any]) -> None:
    """Likely mix-ups, for which the library's own message would not name the remedy."""
    for setting in options.get("settings", []):
        key = setting.partition("=")[0]
        flag = f"--{key.replace('_', '-')}"
        if flag in _flags(parser):
            raise InputError(f"{key} is not a scenario key, but the option {flag}")
    for name in options.get("names", []):
        if name.endswith(_YAML):
            raise InputError(f"a scenario goes after its option here: --scenario {name}")
    scenario = options.get("scenario") or ""
    if command != "figures" and names_a_file(scenario):
        raise InputError(f"a scheme goes after its option: --scheme {scenario}")
    if command == "sweep" and scenario.endswith("sweep.json"):
        raise InputError(f"a record goes after its option: --repeat {scenario}")
    if "repeat" in options:
        for action in parser.arguments:
            if options.get(action.dest) is not None and action.dest not in _WITH_A_REPEAT:
                word = action.option_strings[0] if action.option_strings else scenario
                raise InputError(
                    f"--repeat takes the whole sweep from its record; leave out {word}"
                )


def _why_unknown(word: str, command: str, commands: Mapping[str, Parser]) -> str:
    flags = _flags(commands[command])
    flag = word.partition("=")[0]
    key = flag.lstrip("-").replace("-", "_")
    if flag in flags:
        return f"{flag} goes after the command: fbmc {command} {flag}"
    if flag == "--version":
        return "--version goes alone: fbmc --version"
    if key in SCENARIO_KEYS and "--set" in flags:
        return f"{key} is a scenario key: write --set {key}=VALUE"
    if word in NAMED:
        return f"unexpected argument {word!r}; write --scheme {word}"
    if not word.startswith("-"):
        return f"unexpected argument {word!r}; see 'fbmc {command} --help'"
    for other, parser in commands.items():
        if flag in _flags(parser):
            return f"{flag} is not an option of 'fbmc {command}', but of 'fbmc {other}'"
    return f"unknown option {flag}; {suggestion(flag, flags)}"
