"""A link to the numbers behind a stored figure, with the meaning of each column."""

from dataclasses import fields
from pathlib import PurePosixPath

from fbmc_book.prose import say
from fbmc_book.rows import read_rows
from fbmc_lib.errors import InputError
from fbmc_lib.scenario import Scenario

USUAL_MEANINGS = {
    "scheme": "the precoder and waveform",
    "method": "`simulation`, or the name of a closed form",
    "accounting": "`paper` adds the APs' powers, and `coherent` their amplitudes",
    "drops": "the number of sets of positions",
    "draws": "the number of fading realisations in each drop",
    "guide_drops": "the number of drops on which a closed form guided the simulation",
    "seed": "the seed of the random numbers",
    "snr_db": "the SNR of one AP's signal, in dB",
    "rate": "the mean rate per user, in bit/s/Hz",
    "stderr": "its standard error",
    "cp": "OFDM's CP, in samples",
    "simulated": "the rate by simulation, where a closed form was checked",
}


def show_data(path: str, /, **meanings: str) -> None:
    """Link a figure's CSV, and fold the meanings of its columns under the link.

    ``meanings`` are Markdown, by column. They are needed for all but the usual columns, the
    scenario's keys, and the ``_stderr`` of another column.
    """
    link = f"[{PurePosixPath(path).name}]({path})"
    say(
        f"The figure's numbers are in {link}, one point a row.\n\n"
        "<details><summary>What its columns mean</summary>\n\n"
        f"{_column_list(path, USUAL_MEANINGS | meanings)}\n\n"
        "</details>"
    )


def _column_list(path: str, meanings: dict[str, str]) -> str:
    rows = read_rows(path)
    scenario_keys = {field.name for field in fields(Scenario)}
    lines, keys, empty = [], [], []
    for name in rows[0]:
        if all(row[name] is None for row in rows):
            empty.append(f"`{name}`")
        elif name in meanings:
            error = (
                f"; `{name}_stderr` is its standard error" if f"{name}_stderr" in rows[0] else ""
            )
            lines.append(f"- `{name}`: {meanings[name]}{error}.")
        elif name in scenario_keys:
            keys.append(f"`{name}`")
        elif name.removesuffix("_stderr") not in meanings:
            raise InputError(f"say what the column {name} of {path} means")
    if keys:
        lines.append(f"- Keys of the scenario: {', '.join(keys)}.")
    if empty:
        lines.append(f"- Empty in this file: {', '.join(empty)}.")
    return "\n".join(lines)
