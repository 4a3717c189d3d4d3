"""How many drops and draws a study takes by default, and how many go into one piece of work."""

from collections.abc import Iterator
from typing import Literal

from fbmc_lib.arrays import blocks
from fbmc_lib.channel.motion import moves
from fbmc_lib.errors import InputError
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Scenario

Work = Literal["draws", "tables", "frames"]
"""What a study's chunks hold: draws for a rate, drops in closed form, or frames for a BER."""

RATE_DROPS_AND_DRAWS = (200, 2)
STATISTICAL_DROPS_AND_DRAWS = (32, 100)
BER_DROPS_AND_DRAWS = (64, 1)
CP_SEARCH_SUBCARRIERS = 16
"""On given paths, every CP is tried on so many subcarriers only."""

MOST_KEPT_RATES = 10**6
"""A run keeps its users' rates if samples × users × levels × CP lengths are no more."""

_MOST_RATES_A_DRAW = 20_000_000
_FEW_SAMPLES = 4
_DRAWS_A_CHUNK = 32
_PAPER_SIZE = 8 * 4 * 16 * 256
_LINKS_A_CHUNK = 2**16
_FRAME_SIZE_A_CHUNK = 2 * 8 * 16 * 256  # two frames of the paper's system


def usual_counts(
    scenario: Scenario,
    usual: tuple[int, int],
    drops: int | None,
    *,
    simulates_rate: bool,
    drops_alike: bool,
    fading: object,
) -> tuple[int, int]:
    """The ``drops`` if given, or else the usual number of them; and the usual draws in each."""
    usual_drops, usual_draws = usual
    if paths := scenario.paths:
        drops = drops or paths.snapshots
        if drops > paths.snapshots:
            raise InputError(
                f"drops = {drops}, but each snapshot of the paths {paths.name} is one drop, "
                f"and they have {paths.snapshots}; leave drops out"
            )
        if simulates_rate:  # the band does the averaging that draws do elsewhere
            return drops, 1 if draws_are_alike(scenario, fading) else _FEW_SAMPLES
    elif simulates_rate and scenario.receiver == "statistical":  # each drop estimates moments
        usual_drops, usual_draws = STATISTICAL_DROPS_AND_DRAWS
        return drops or (_FEW_SAMPLES if drops_alike else usual_drops), usual_draws
    elif not drops_alike:
        return drops or usual_drops, usual_draws
    drops = drops or 1
    return drops, -(-usual_drops * usual_draws // drops)


def samples_a_chunk(
    scenario: Scenario, design: Scheme, work: Work, draws: int, samples_draws: bool
) -> int:
    """Enough to be worth sending, and few enough to keep all workers busy.

    Where the draws are the samples, this size decides which they are, so it must never change.
    It also moves an ``ergodic`` rate in the ninth digit, as the drops of a block share its grid.
    """
    if scenario.paths:
        return 1
    if work == "tables":
        drops = _LINKS_A_CHUNK // max(32, scenario.aps * scenario.users)
        return max(1, drops // 8 if design.is_ofdm else drops)  # OFDM works through every CP
    frame_size = scenario.aps * scenario.antennas * scenario.subcarriers
    chunk_draws = _DRAWS_A_CHUNK * _PAPER_SIZE // max(_PAPER_SIZE, frame_size * scenario.users)
    if samples_draws:
        return max(1, chunk_draws)
    cost = (draws + 1) * (4 if design.is_ofdm else 1)  # a new drop costs about one draw
    drops = max(1, chunk_draws // cost)
    if work == "frames":
        return min(drops, -(-_FRAME_SIZE_A_CHUNK // (frame_size * draws)))
    return drops


def draw_blocks(draws: int, entries_each: int) -> Iterator[slice]:
    """The draws that are made and simulated together, few enough to stay in the processor."""
    # Not a tuning constant: each block spawns the generators of its estimates, its motion and a
    # reader's fading, so the size decides seeded numbers.
    return blocks(draws, entries_each, 2**15)


def drop_blocks(
    scenario: Scenario, design: Scheme, drops: int, cps: int, by_stream: bool
) -> Iterator[slice]:
    """The drops that a closed form looks up together."""
    timings = scenario.users if design.aligned else 1
    entries = scenario.aps * max(scenario.users, cps * timings)
    return blocks(drops, max(entries, by_stream * cps * scenario.users**2), 2**18)


def cp_blocks(scenario: Scenario, cps: int, by_stream: bool) -> Iterator[slice]:
    """The CP lengths that are judged together: all, unless each holds every pair of users."""
    return blocks(cps, scenario.users**2, 2**21) if by_stream else iter([slice(cps)])


def require_few_rates(cps: int, levels: int, users: int) -> None:
    """Refuse a search for the best CP whose rates of one draw would fill the memory."""
    if cps * levels * users > _MOST_RATES_A_DRAW:
        raise InputError(
            "too many CP lengths × SNR values × users; reduce the SNR values or fix cp"
        )


def draws_are_alike(scenario: Scenario, fading: object = None) -> bool:
    """Whether nothing is random within a drop."""
    return scenario.paths is not None and not (scenario.csi_nmse or moves(scenario) or fading)
