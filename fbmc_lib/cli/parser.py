"""The commands and their options. ``--help`` and the book's reference are both made from these."""

import argparse
import re
import textwrap
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NoReturn

from fbmc_lib import __version__
from fbmc_lib.cli.values import cp_length, qam_order, whole
from fbmc_lib.errors import InputError
from fbmc_lib.experiments.ber import USUAL_EBN0_DB
from fbmc_lib.experiments.rate import USUAL_SNR_DB
from fbmc_lib.experiments.sizes import BER_DROPS_AND_DRAWS, RATE_DROPS_AND_DRAWS
from fbmc_lib.precoding.schemes import NAMED
from fbmc_lib.publishing import figure_names
from fbmc_lib.scenario import Scenario
from fbmc_lib.sweeps.grid import value_text

_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
_NAME: dict[str, Any] = {"metavar": "NAME", "type": str.lower}
_NUMBER: dict[str, Any] = {"metavar": "N", "type": whole}
_SCENARIO_FILE = "a scenario's YAML file (default: the paper's Table I)"
_SIGNS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}


class Parser(argparse.ArgumentParser):
    """It leaves out the options that are not given, so that the defaults are the library's."""

    def __init__(self, examples: Sequence[str] = (), **options: Any) -> None:
        super().__init__(
            **options,
            epilog=_section("examples", examples),
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        self.examples = examples
        # Before Python 3.14, -1e1 and -10:5:30 would be taken for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    @property
    def arguments(self) -> list[argparse.Action]:
        """Its options and positional arguments, less ``--help``."""
        return [action for action in self._actions if action.dest != "help"]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def build_parser() -> tuple[Parser, dict[str, Parser]]:
    """The parser of ``fbmc``, and that of each command."""
    parser = Parser(
        prog="fbmc",
        description="Downlink precoding for cell-free FBMC/OQAM with asynchronous reception.",
    )
    parser.add_argument("--version", action="version", version=f"fbmc {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for add_command in (_rate, _ber, _sweep, _figures, _book, _cache):
        add_command(commands)
    examples = _section("examples", [command.examples[0] for command in commands.choices.values()])
    parser.epilog = f"{examples}\n\n'fbmc COMMAND --help' lists the options and the scenario keys."
    return parser, commands.choices


def scenario_keys() -> list[dict[str, str]]:
    """Each scenario key with its default, limits and meaning, as text.

    >>> scenario_keys()[2]
    {'key': 'aps', 'default': '8', 'limits': '>=1, <=4096', 'meaning': 'number of APs, K'}
    """
    keys = []
    for key in fields(Scenario):
        limits = [f"{_SIGNS[kind]}{limit:g}" for kind, limit in key.metadata["limits"].items()]
        keys.append(
            {
                "key": key.name,
                "default": value_text(key.default),
                "limits": ", ".join(limits),
                "meaning": key.metadata["meaning"],
            }
        )
    return keys


def _rate(commands: Any) -> None:
    parser = _command(
        commands,
        "rate",
        "the rate per user against SNR, by simulation or in closed form",
        "fbmc rate --snr-db -10 0 10 --set aps=16 spacing_khz=60",
        "fbmc rate scenario.yaml --method exact --user 0 --json",
        "fbmc rate --scheme ofdm --set ap_power_dbm=23",
        "fbmc rate --scheme proposed ofdm-best --snr-db -10:5:30 --out rates.mat",
        "fbmc rate --scheme proposed my_file.py:mine --guide-drops 4000",
    )
    _add_system(parser)
    _add_rate_options(parser)
    _add_sampling(parser)
    _add_output(parser)
    _add_running(parser)


def _ber(commands: Any) -> None:
    parser = _command(
        commands,
        "ber",
        "the bit error rate against Eb/N0, on the sample-level link",
        "fbmc ber --qam 16 --ebn0-db -16 -12 -8 --method semi-analytic",
        "fbmc ber scenario.yaml --scheme ofdm --cp 32",
        "fbmc ber --scheme proposed ofdm --cp ber --out errors.csv",
    )
    _add_system(parser)
    _add_ber_options(parser)
    _add_sampling(parser)
    _add_output(parser)
    _add_running(parser)


def _sweep(commands: Any) -> None:
    parser = _command(
        commands,
        "sweep",
        "rate or BER over a grid of scenario keys, saved as a CSV, a plot and a record",
        "fbmc sweep scenario.yaml --scheme proposed conventional ofdm",
        "fbmc sweep --vary spacing_khz=15,30,60,120 taps=3,5 --snr-db 20 --out spacing",
        "fbmc sweep --metric ber --qam 16 --vary channel=EPA,ETU,profile.csv",
        "fbmc sweep --repeat spacing/sweep.json",
    )
    parser.add_argument(
        "--vary",
        metavar="KEY=V1,V2",
        help="scenario keys and their values or ranges; may be repeated",
        **_SEVERAL,
    )
    parser.add_argument("--metric", help="rate (default) or ber", **_NAME)
    _add_system(parser)
    _add_rate_options(parser)
    _add_ber_options(parser)
    _add_sampling(parser)
    parser.add_argument(
        "--repeat",
        metavar="RECORD",
        help="run the sweep of this JSON record again, and exit 1 if the numbers differ",
    )
    parser.add_argument(
        "--out", metavar="DIR", help="for the files (default: _build/sweep, or _build/repeat)"
    )
    parser.add_argument(
        "--json", action="store_true", help="print the record in place of the table"
    )
    _add_running(parser)


def _figures(commands: Any) -> None:
    parser = _command(
        commands,
        "figures",
        "regenerate the book's figures, as PNG, PDF, CSV and executed notebook",
        "fbmc figures --preset quick",
        "fbmc figures --check",
        "fbmc figures rate_vs_snr --scenario scenario.yaml --set antennas=32 --out campus",
    )
    parser.add_argument(
        "names",
        metavar="NAME",
        nargs="*",
        default=[],
        help=f"of {', '.join(figure_names())} (default: all)",
    )
    parser.add_argument("--preset", help="paper (default), or quick for fewer drops", **_NAME)
    parser.add_argument(
        "--check",
        action="store_true",
        help="compare each CSV with the stored one, and exit 1 if one differs",
    )
    parser.add_argument("--scenario", metavar="FILE", help=_SCENARIO_FILE)
    _add_settings(parser)
    _add_seed(parser)
    parser.add_argument("--out", metavar="DIR", help="for the files (default: _build/figures)")
    _add_running(parser)


def _book(commands: Any) -> None:
    parser = _command(
        commands,
        "book",
        "regenerate the figures, execute the chapters and build the HTML",
        "fbmc book --preset stored",
    )
    parser.add_argument(
        "--preset", help="paper (default), quick, or stored to regenerate no figure", **_NAME
    )
    parser.add_argument("--out", metavar="DIR", help="for figures/ and html/ (default: _build)")
    parser.add_argument(
        "--repository",
        metavar="URL",
        help="the git address from which a downloaded chapter installs the library; "
        "for GitHub, the site also links to the source, the issues and Binder",
    )
    _add_running(parser)


def _cache(commands: Any) -> None:
    parser = _command(
        commands,
        "cache",
        "show the folder and the size of the cache, or empty it",
        "fbmc cache",
        "fbmc cache --prune",
    )
    parser.add_argument(
        "--prune", action="store_true", help="delete what other versions of the code have computed"
    )
    parser.add_argument("--clear", action="store_true", help="delete all of it")


def _command(commands: Any, name: str, summary: str, *examples: str) -> Parser:
    description = f"{summary[0].upper()}{summary[1:]}."
    return commands.add_parser(name, help=summary, description=description, examples=examples)


def _add_system(parser: Parser) -> None:
    parser.add_argument(
        "scenario", metavar="SCENARIO", nargs="?", default=None, help=_SCENARIO_FILE
    )
    _add_settings(parser)
    parser.add_argument(
        "--scheme",
        metavar="NAME",
        help=f"one or more of {', '.join(NAMED)} (default: proposed), or FILE.py:NAME "
        "for a Scheme of your own",
        **_SEVERAL,
    )
    parser.add_argument(
        "--fading",
        metavar="FILE.py:NAME",
        help="a function of your own for the channel and its estimates",
    )
    parser.add_argument(
        "--path-loss",
        metavar="FILE.py:NAME",
        help="a function of your own for each link's loss in dB",
    )
    parser.add_argument(
        "--method",
        help="for a rate: simulation (default), theory (the paper's closed form), exact (exact "
        "moments) or ergodic (the mean rate from them); "
        "for a BER: count (default) or semi-analytic",
        **_NAME,
    )


def _add_settings(parser: Parser) -> None:
    parser.add_argument(
        "--set",
        dest="settings",
        metavar="KEY=VALUE",
        help="change scenario keys; may be repeated",
        **_SEVERAL,
    )
    lines = []
    for key in scenario_keys():
        meaning = f"{key['meaning']} ({key['limits']})" if key["limits"] else key["meaning"]
        start = f"{key['key']}={key['default']}".ljust(26)
        lines.append(textwrap.fill(meaning, 78, initial_indent=start, subsequent_indent=" " * 28))
    parser.epilog = f"{parser.epilog}\n\n{_section('scenario keys, with their defaults', lines)}"


def _add_rate_options(parser: Parser) -> None:
    parser.add_argument(
        "--accounting",
        help="coherent (default) adds the APs' amplitudes; "
        "paper adds their powers, as Eq. (13) does",
        **_NAME,
    )
    parser.add_argument(
        "--snr-db",
        metavar="X",
        help=f"SNRs, such as 0 10 or 0,10 or -10:5:30 (default: {_spaced(USUAL_SNR_DB)}); "
        "not with ap_power_dbm",
        **_SEVERAL,
    )


def _add_ber_options(parser: Parser) -> None:
    parser.add_argument(
        "--qam", metavar="ORDER", type=qam_order, help="4 or QPSK (default), 16, 64 or 256"
    )
    parser.add_argument(
        "--ebn0-db",
        metavar="X",
        help=f"Eb/N0s, as a list or a range (default: {_spaced(USUAL_EBN0_DB)}); "
        "not with ap_power_dbm",
        **_SEVERAL,
    )


def _add_sampling(parser: Parser) -> None:
    rate_drops, rate_draws = RATE_DROPS_AND_DRAWS
    ber_drops, ber_draws = BER_DROPS_AND_DRAWS
    parser.add_argument(
        "--user",
        metavar="I",
        type=whole,
        help="one user, counted from 0 in file order (default: the mean of all)",
    )
    parser.add_argument(
        "--cp",
        metavar="LENGTH",
        type=cp_length,
        help="OFDM's cyclic prefix in samples (default: the best for the mean rate); "
        "for a BER, 'ber' takes the one with the lowest",
    )
    parser.add_argument(
        "--drops",
        help=f"sets of positions (default: {rate_drops} for a rate, {ber_drops} for a BER, "
        "1 for a fixed layout)",
        **_NUMBER,
    )
    parser.add_argument(
        "--draws",
        help=f"fading draws a drop (default: {rate_draws} for a rate, {ber_draws} for a BER; "
        f"for a fixed layout, {rate_drops * rate_draws} and {ber_drops * ber_draws} in all)",
        **_NUMBER,
    )
    parser.add_argument(
        "--guide-drops",
        help="let the closed form, on so many drops, guide the simulation to a smaller error; "
        "0 for no guide (default: none for a rate; a BER is guided wherever it can be)",
        **_NUMBER,
    )
    _add_seed(parser)


def _add_seed(parser: Parser) -> None:
    parser.add_argument("--seed", help="the seed of all that is random (default: 0)", **_NUMBER)


def _add_output(parser: Parser) -> None:
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="also save the results, as .csv or as MATLAB's .mat",
        **_SEVERAL,
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def _add_running(parser: Parser) -> None:
    parser.add_argument(
        "--jobs",
        default=None,
        help="worker processes (default: all cores); the numbers do not depend on it",
        **_NUMBER,
    )
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        default=None,
        help="do the work on a Dask cluster, such as tcp://HOST:8786",
    )
    parser.add_argument(
        "--no-cache",
        dest="cache",
        action="store_false",
        default=True,
        help="neither use nor keep finished chunks",
    )
    parser.add_argument(
        "--no-progress",
        dest="progress",
        action="store_false",
        default=True,
        help="show no progress bars",
    )


def _section(title: str, lines: Sequence[str]) -> str:
    return "\n  ".join([f"{title}:", *lines])


def _spaced(values: Sequence[int]) -> str:
    return " ".join(map(str, values))
