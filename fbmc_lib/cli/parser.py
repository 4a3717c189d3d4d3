"""From the command line to the keywords of a Python function."""

import argparse
import csv
import os
import re
import textwrap
from collections.abc import Sequence
from typing import Any, NoReturn

from fbmc_lib import __version__
from fbmc_lib.cli.code_files import names_a_file, scheme_words
from fbmc_lib.cli.manual import COMMANDS, Command, Option, scenario_keys
from fbmc_lib.cli.values import cp_length, expanded, levels, qam_order, whole
from fbmc_lib.errors import InputError, require_choice, suggestion
from fbmc_lib.precoding.downlink import SCHEMES
from fbmc_lib.publishing import figure_names
from fbmc_lib.scenario import SCENARIO_KEYS
from fbmc_lib.scenario.files import parse_settings

_DESCRIPTION = "Downlink precoding for cell-free FBMC/OQAM with asynchronous reception."
_YAML = (".yaml", ".yml")
_TYPES = {"N": whole, "I": whole, "ORDER": qam_order, "LENGTH": cp_length}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            **options, allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        # Before Python 3.14, -1e1 would be taken for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices:
            require_choice("command", value, action.choices)


def parse(argv: Sequence[str] | None) -> tuple[str, dict[str, Any]]:
    """The command, and only those options that were given: the defaults are the library's."""
    parser = _build_parser()
    given, unknown = parser.parse_known_args(argv)
    options = vars(given)
    command = options.pop("command")
    if command is None:
        parser.error(f"give a command: {', '.join(COMMANDS)}")
    _reclaim_positionals(command, options, unknown)
    if command in ("rate", "ber") and options["scenario"] in SCHEMES:
        unknown.append(options["scenario"])
    if unknown:
        raise InputError(_why_unknown(command, unknown[0]))
    _refuse_slips(command, options)
    if "settings" in options:
        options["settings"] = parse_settings(options["settings"])
    for name in options.keys() & {"snr_db", "ebn0_db"}:
        options[name] = levels(name, options[name])
    if "scheme" in options:
        options["scheme"] = scheme_words(options["scheme"])
    if "vary" in options:
        options["vary"] = _grid(options["vary"])
    return command, options


def _build_parser() -> argparse.ArgumentParser:
    examples = _section("examples", [command.examples[0] for command in COMMANDS.values()])
    epilog = f"{examples}\n\n'fbmc COMMAND --help' lists the options and the scenario keys."
    parser = _Parser(prog="fbmc", description=_DESCRIPTION, epilog=epilog)
    parser.add_argument("--version", action="version", version=f"fbmc {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name, command in COMMANDS.items():
        subparser = commands.add_parser(
            name,
            help=command.summary,
            description=f"{command.summary[0].upper()}{command.summary[1:]}.",
            epilog=_epilog(command),
        )
        for option in command.options:
            _add(subparser, option)
    return parser


def _add(parser: argparse.ArgumentParser, option: Option) -> None:
    if option.flag.isupper():
        nargs = "*" if option.value else "?"
        parser.add_argument(
            option.name, metavar=option.flag, nargs=nargs, default=None, help=option.help
        )
        return
    value, _, several = option.value.partition(" ")
    details: dict[str, Any] = {"metavar": value}
    if not value:
        details = {"action": "store_false" if option.flag.startswith("--no-") else "store_true"}
    elif value in _TYPES:
        details["type"] = _TYPES[value]
    elif value == "NAME" and not several:
        details["type"] = str.lower
    elif several:
        details |= {"nargs": "+", "action": "extend"}
    parser.add_argument(
        option.flag, dest=option.name, default=argparse.SUPPRESS, help=option.help, **details
    )


def _section(title: str, lines: Sequence[str]) -> str:
    return "\n  ".join([f"{title}:", *lines])


def _epilog(command: Command) -> str:
    sections = [_section("examples", command.examples)]
    if any(option.flag == "--set" for option in command.options):
        lines = [
            textwrap.fill(
                key["meaning"] + (f" ({key['limits'].replace(' ', '')})" if key["limits"] else ""),
                78,
                initial_indent=f"{key['key']}={key['default']}".ljust(26),
                subsequent_indent=" " * 28,
            )
            for key in scenario_keys()
        ]
        sections.append(_section("scenario keys, with their defaults", lines))
    return "\n\n".join(sections)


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
    if option == "scheme" and word.lower() not in SCHEMES and os.path.exists(word):
        return not names_a_file(word)
    return word.lower().endswith(_YAML) and (option == "scheme" or "=" not in word)


def _flags(command: str) -> list[str]:
    return [option.flag for option in COMMANDS[command].options if not option.flag.isupper()]


def _refuse_slips(command: str, options: dict[str, Any]) -> None:
    """Likely mix-ups, for which the library's own message would not name the remedy."""
    for setting in options.get("settings", []):
        key = setting.partition("=")[0]
        if (flag := f"--{key.replace('_', '-')}") in _flags(command):
            raise InputError(f"{key} is not a scenario key, but the option {flag}")
    if files := [name for name in options.get("names", []) if name.endswith(_YAML)]:
        raise InputError(f"a scenario goes after its option here: --scenario {files[0]}")
    if command != "figures" and names_a_file(options.get("scenario") or ""):
        raise InputError(f"a scheme goes after its option: --scheme {options['scenario']}")
    if command == "sweep" and (options["scenario"] or "").endswith("sweep.json"):
        raise InputError(f"a record goes after its option: --repeat {options['scenario']}")


def _why_unknown(command: str, word: str) -> str:
    flags, flag = _flags(command), word.partition("=")[0]
    if flag in flags:
        return f"{flag} goes after the command: fbmc {command} {flag}"
    if flag == "--version":
        return "--version goes alone: fbmc --version"
    key = flag.lstrip("-").replace("-", "_")
    if key in SCENARIO_KEYS and "--set" in flags:
        return f"{key} is a scenario key: write --set {key}=VALUE"
    if not word.startswith("-"):
        hint = f"; write --scheme {word}" * (word in SCHEMES)
        return f"unexpected argument {word!r}{hint}; see 'fbmc {command} --help'"
    if owners := [other for other in COMMANDS if flag in _flags(other)]:
        return f"{flag} is not an option of 'fbmc {command}', but of 'fbmc {owners[0]}'"
    return f"unknown option {flag}; {suggestion(flag, flags)}"


def _grid(assignments: list[str]) -> dict[str, list[str]]:
    """The values of ``KEY=V1,V2``. As in a CSV, one that holds a comma goes in double quotes."""
    grid = {}
    for assignment in assignments:
        key, _, values = assignment.partition("=")
        cells = next(csv.reader([" ".join(values.splitlines())], skipinitialspace=True), [])
        if not cells or not all(map(str.strip, cells)):
            raise InputError(
                "--vary takes KEY=V1,V2 with no spaces and no empty value, such as aps=4,8,16, "
                f"not {assignment!r}"
            )
        if key in grid:
            raise InputError(f"the key {key} is given twice")
        grid[key] = cells if key == "name" else [v for cell in cells for v in expanded(key, cell)]
    return grid
