"""The commands and their options, as data. ``--help`` and the book's reference both read it."""

from dataclasses import dataclass, fields

from fbmc_lib.experiments.ber import USUAL_EBN0_DB
from fbmc_lib.experiments.rate import USUAL_SNR_DB
from fbmc_lib.experiments.sizes import BER_DROPS_AND_DRAWS as BER_SAMPLES
from fbmc_lib.experiments.sizes import RATE_DROPS_AND_DRAWS as RATE_SAMPLES
from fbmc_lib.precoding.downlink import SCHEMES
from fbmc_lib.publishing import figure_names
from fbmc_lib.scenario import Scenario
from fbmc_lib.sweeps.plan import value_text


@dataclass(frozen=True)
class Option:
    """An option, or a positional argument if ``flag`` is in capitals.

    Attributes:
        value: what follows the flag. ``N`` and ``I`` are whole numbers, and ``...`` means several.
        keyword: the Python function's name for it, where that is not the flag's.
    """

    flag: str
    value: str
    help: str
    keyword: str | None = None

    @property
    def name(self) -> str:
        """Its name among the parsed options."""
        return self.keyword or self.flag[2:].replace("-", "_")


@dataclass(frozen=True)
class Command:
    """A command's one-line summary, its options, and examples that the tests parse."""

    summary: str
    options: tuple[Option, ...]
    examples: tuple[str, ...]


def _spaced(values: tuple[int, ...]) -> str:
    return " ".join(map(str, values))


_FILE = "a scenario's YAML file (default: the paper's Table I)"
_SET = Option("--set", "KEY=VALUE ...", "change scenario keys; may be repeated", "settings")
_SYSTEM = (Option("SCENARIO", "", _FILE, "scenario"), _SET)
_SCHEME = Option(
    "--scheme",
    "NAME ...",
    f"one or more of {', '.join(SCHEMES)} (default: proposed), or FILE.py:NAME "
    "for a Scheme of your own",
)
_METHOD = Option(
    "--method",
    "NAME",
    "for a rate: simulation (default), theory (the paper's closed form), exact (exact moments) or "
    "ergodic (the mean rate from them); for a BER: count (default) or semi-analytic",
)
_LAWS = (
    Option("--fading", "FILE.py:NAME", "a function of your own for the channel and its estimates"),
    Option("--path-loss", "FILE.py:NAME", "a function of your own for each link's loss in dB"),
)
_RATE = (
    Option(
        "--accounting",
        "NAME",
        "coherent (default) adds the APs' amplitudes; paper adds their powers, as Eq. (13) does",
    ),
    Option(
        "--snr-db",
        "X ...",
        f"SNRs, such as 0 10 or 0,10 or -10:5:30 (default: {_spaced(USUAL_SNR_DB)}); "
        "not with ap_power_dbm",
    ),
)
_BER = (
    Option("--qam", "ORDER", "4 or QPSK (default), 16, 64 or 256"),
    Option(
        "--ebn0-db",
        "X ...",
        f"Eb/N0s, as a list or a range (default: {_spaced(USUAL_EBN0_DB)}); not with ap_power_dbm",
    ),
)
_SEED = Option("--seed", "N", "the seed of all that is random (default: 0)")
_SAMPLING = (
    Option("--user", "I", "one user, counted from 0 in file order (default: the mean of all)"),
    Option(
        "--cp",
        "LENGTH",
        "OFDM's cyclic prefix in samples (default: the best for the mean rate); for a BER, "
        "'ber' takes the one with the lowest",
    ),
    Option(
        "--drops",
        "N",
        f"sets of positions (default: {RATE_SAMPLES[0]} for a rate, {BER_SAMPLES[0]} for a BER, "
        "1 for a fixed layout)",
    ),
    Option(
        "--draws",
        "N",
        f"fading draws a drop (default: {RATE_SAMPLES[1]} for a rate, {BER_SAMPLES[1]} for a BER; "
        f"for a fixed layout, {RATE_SAMPLES[0] * RATE_SAMPLES[1]} and "
        f"{BER_SAMPLES[0] * BER_SAMPLES[1]} in all)",
    ),
    Option(
        "--guide-drops",
        "N",
        "let the closed form, on so many drops, guide the simulation to a smaller error",
    ),
    _SEED,
)
_JSON = Option("--json", "", "print JSON in place of the table")
_OUT = Option("--out", "FILE ...", "also save the results, as .csv or as MATLAB's .mat")
RUNNING = (
    Option("--jobs", "N", "worker processes (default: all cores); the numbers do not depend on it"),
    Option("--scheduler", "ADDRESS", "do the work on a Dask cluster, such as tcp://HOST:8786"),
    Option("--no-cache", "", "neither use nor keep finished chunks", "cache"),
    Option("--no-progress", "", "show no progress bars", "progress"),
)

COMMANDS = {
    "rate": Command(
        "the rate per user against SNR, by simulation or in closed form",
        (*_SYSTEM, _SCHEME, *_LAWS, _METHOD, *_RATE, *_SAMPLING, _OUT, _JSON, *RUNNING),
        (
            "fbmc rate --snr-db -10 0 10 --set aps=16 spacing_khz=60",
            "fbmc rate scenario.yaml --method exact --user 0 --json",
            "fbmc rate --scheme ofdm --set ap_power_dbm=23",
            "fbmc rate --scheme proposed ofdm --snr-db -10:5:30 --out rates.mat",
            "fbmc rate --scheme proposed my_file.py:mine --guide-drops 4000",
        ),
    ),
    "ber": Command(
        "the bit error rate against Eb/N0, on the sample-level link",
        (*_SYSTEM, _SCHEME, *_LAWS, _METHOD, *_BER, *_SAMPLING, _OUT, _JSON, *RUNNING),
        (
            "fbmc ber --qam 16 --ebn0-db -16 -12 -8 --method semi-analytic",
            "fbmc ber scenario.yaml --scheme ofdm --cp 32",
            "fbmc ber --scheme proposed ofdm --cp ber --guide-drops 100000",
        ),
    ),
    "sweep": Command(
        "rate or BER over a grid of scenario keys, saved as a CSV, a plot and a record",
        (
            *_SYSTEM,
            Option(
                "--vary",
                "KEY=V1,V2 ...",
                "scenario keys and their values or ranges; may be repeated",
            ),
            Option("--metric", "NAME", "rate (default) or ber"),
            _SCHEME,
            *_LAWS,
            _METHOD,
            *_RATE,
            *_BER,
            *_SAMPLING,
            Option("--repeat", "RECORD", "run the sweep of this JSON record again, and compare"),
            Option("--out", "DIR", "for the files (default: _build/sweep, or _build/repeat)"),
            Option("--json", "", "print the record in place of the table"),
            *RUNNING,
        ),
        (
            "fbmc sweep scenario.yaml --scheme proposed conventional ofdm",
            "fbmc sweep --vary spacing_khz=15,30,60,120 taps=3,5 --snr-db 20 --out spacing",
            "fbmc sweep --metric ber --qam 16 --vary channel=EPA,ETU,profile.csv",
            "fbmc sweep --repeat spacing/sweep.json",
        ),
    ),
    "figures": Command(
        "regenerate the book's figures, as PNG, PDF, CSV and executed notebook",
        (
            Option("NAME", "...", f"of {', '.join(figure_names())} (default: all)", "names"),
            Option("--preset", "NAME", "paper (default), or quick for fewer drops"),
            Option(
                "--check", "", "compare each CSV with the stored one, and exit 1 if one differs"
            ),
            Option("--scenario", "FILE", _FILE),
            _SET,
            _SEED,
            Option("--out", "DIR", "for the files (default: _build/figures)"),
            *RUNNING,
        ),
        (
            "fbmc figures --preset quick",
            "fbmc figures --check",
            "fbmc figures rate_vs_snr --scenario scenario.yaml --set antennas=32 --out campus",
        ),
    ),
    "book": Command(
        "regenerate the figures, execute the chapters and build the HTML",
        (
            Option("--preset", "NAME", "paper (default), quick, or stored to regenerate no figure"),
            Option("--out", "DIR", "for figures/ and html/ (default: _build)"),
            Option(
                "--repository",
                "URL",
                "the git address from which a downloaded chapter installs the library; "
                "for GitHub, the site also links to the source, the issues and Binder",
            ),
            *RUNNING,
        ),
        ("fbmc book --preset stored",),
    ),
    "cache": Command(
        "show the folder and the size of the cache, or empty it",
        (
            Option("--prune", "", "delete what other versions of the code have computed"),
            Option("--clear", "", "delete all of it"),
        ),
        ("fbmc cache", "fbmc cache --prune"),
    ),
}

_SIGNS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}


def scenario_keys() -> list[dict[str, str]]:
    """Each scenario key with its default, limits and meaning, as text.

    >>> scenario_keys()[2]
    {'key': 'aps', 'default': '8', 'limits': '>= 1, <= 4096', 'meaning': 'number of APs, K'}
    """
    return [
        {
            "key": key.name,
            "default": value_text(key.default),
            "limits": ", ".join(f"{_SIGNS[k]} {v:g}" for k, v in key.metadata["limits"].items()),
            "meaning": key.metadata["meaning"],
        }
        for key in fields(Scenario)
    ]
