"""Trying a reader's functions on a small sample before a run, for the doubts that they raise."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.channel.sampling import Draw, Drop, make_draw
from fbmc_lib.errors import InputError
from fbmc_lib.experiments.study import Study
from fbmc_lib.notes import Doubt
from fbmc_lib.own_code import name_of, takes_link, with_link
from fbmc_lib.precoding.downlink import Downlink, make_downlink
from fbmc_lib.precoding.sampled import sampled_power
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Scenario
from fbmc_lib.scenario.doubts import path_loss_doubts
from fbmc_lib.waveform.prototype import Pulse

_TRIED_DROPS = 4
_SAMPLED_DRAWS = 8
_FULL_SHARE = 0.999
_LOUDEST_DB = 1.5  # over ZF; that is worth half a bit
_FAINTEST_DB = 6  # under MRC
_WORST_POWER_ERROR = 0.1
_STDERRS = 4


def notes_on_own_code(study: Study) -> Iterator[str]:
    """What a few draws of the first drops show. The graver doubts come first."""
    if not study.holds_functions:
        return
    scenario, design = study.scenario, study.design
    drop = study.drop(0)
    link = _unweighted_link(scenario, drop, design)
    if scenario.ap_power_dbm is not None:
        yield from _missing_path_loss(study, drop)
    if design.has_own_taps:
        yield from _inconsistencies(link, _two_draws(link))
    if design.power is not None:
        yield from _wrong_power(link)
    if scenario.ap_power_dbm is None and design.has_own_taps:
        yield _loudness(link, drop)
    if scenario.ap_power_dbm is not None and (design.has_own_taps or design.joint):
        for index in range(min(study.drops, _TRIED_DROPS)):
            yield from _unused_shares(_unweighted_link(scenario, study.drop(index), design))


def power_sample(link: Downlink) -> Real:
    """Each stream's power in a few draws, the same for every scheme; (draws, aps, users)."""
    rng = np.random.default_rng(link.seed)
    bands = rng.integers(link.grid.subcarriers, size=(_SAMPLED_DRAWS, 2))
    samples = ((make_draw(link.scenario, link, rng, 1), band) for band in bands)
    return sampled_power(link.grid, Pulse.of(link.scenario), link.taps, samples)


def _unweighted_link(scenario: Scenario, drop: Drop, design: Scheme) -> Downlink:
    """The link with weights of 1, or 0 where a stream is not served. No power is sampled."""
    name = "plain" if design.built_in else design.name  # a built-in name takes no function
    unmetered = replace(design, name=name, power=lambda link: np.ones(link.gains.shape))
    link = make_downlink(scenario, drop, unmetered, seed=(0,))
    served = (link.weights > 0).astype(float)
    return replace(link, scheme=design.name, design=design, weights=served)


def _two_draws(link: Downlink) -> Draw:
    return make_draw(link.scenario, link, np.random.default_rng(0), 2)


def _two_subcarriers(link: Downlink) -> Integer:
    """A design may leave DC and the band's edge empty on purpose."""
    return np.array([1, 3 * link.grid.subcarriers // 4])


def _culprit(design: Scheme) -> str:
    return f"scheme {design.name}: {name_of(design.combiner or design.precoder)}"


def _missing_path_loss(study: Study, drop: Drop) -> Iterator[Doubt]:
    if study.path_loss:
        for doubt in path_loss_doubts(np.sqrt(drop.gains), drop.gains.shape):
            yield Doubt(f"path_loss {name_of(study.path_loss)}, which should give dB: {doubt}")
    if study.fading:
        taps = make_draw(study.scenario, drop, np.random.default_rng(0), 2).taps
        for doubt in path_loss_doubts(taps, taps[:, :, 0].shape):
            yield Doubt(f"fading {name_of(study.fading)}: {doubt}")


def _wrong_power(link: Downlink) -> Iterator[Doubt]:
    """The scheme's ``power``, against what its streams radiate."""
    stated, sampled = link.unweighted_power(), power_sample(link)
    sending = sampled.any(axis=0)
    if not sending.any():
        return
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = (sampled[:, sending] / stated[sending]).mean(axis=1)
        ratio, stderr = ratios.mean(), ratios.std(ddof=1) / np.sqrt(len(ratios))
    if not abs(ratio - 1) <= _WORST_POWER_ERROR + _STDERRS * stderr:
        yield Doubt(
            f"scheme {link.scheme}: its streams radiate {ratio:.3g} times what its power, "
            f"{name_of(link.design.power)}, says; correct that, or leave it out to have it sampled"
        )


def _loudness(link: Downlink, drop: Drop) -> str:
    """Without a power limit, a scheme could win or lose by its scale alone."""
    scenario, plain = link.scenario, replace(link.design.without_functions(), name="plain")

    def radiated(scenario: Scenario, design: Scheme) -> Real:
        return power_sample(_unweighted_link(scenario, drop, design)).mean(axis=0)

    own = power_sample(link).mean(axis=0)
    mrc = radiated(scenario.replace(combiner="mrc"), plain)
    if scenario.antennas > scenario.users:
        rival, theirs, room_db = "ZF", radiated(scenario, replace(plain, combiner=_zf)), _LOUDEST_DB
    else:  # ZF cannot run, and partial nulls may cost the whole gain of the array
        rival, theirs, room_db = "MRC", mrc, _LOUDEST_DB + 10 * np.log10(scenario.antennas)
    with np.errstate(divide="ignore"):
        excess_db = 10 * np.log10(own.sum() / theirs.sum())
    side = "more" if excess_db >= 0 else "less"
    finding = f"{_culprit(link.design)} radiates {abs(excess_db):.1f} dB {side} than {rival}"
    # A scheme that serves few links radiates little, and is not faint.
    is_faint = (own <= mrc * 10 ** (-_FAINTEST_DB / 10)).all()
    if excess_db > room_db or is_faint:
        return Doubt(
            f"{finding}, so an SNR does not mean the same for both; scale it to a gain of about 1, "
            "or set ap_power_dbm (23 is 200 mW), which scales every scheme to the same power"
        )
    return f"{finding}, on a few draws of the first drop"


def _zf(response: Complex) -> Complex:
    """ZF that takes any channel, even a singular one."""
    return np.linalg.pinv(response)


def _unused_shares(link: Downlink) -> Iterator[str]:
    """Under a power limit: the shares that the taps, or the joint weights, do not follow."""
    design, draws = link.design, _two_draws(link)
    radiates = np.asarray(link.taps(draws, _two_subcarriers(link)).any(axis=(0, 2, 3, 4)))
    silent = (link.weights > 0) & ~radiates & draws.estimate.any(axis=(0, 2, 4))
    if design.has_own_taps and (silent.all(axis=0) if design.joint else silent).any():
        yield Doubt(
            f"{_culprit(design)} leaves a stream silent that has a share of an AP's power, so "
            "that power is lost; select APs with Scheme(shares=...)"
        )
    if not design.joint or design.shares is None or link.shares is None:
        return
    rule = f"scheme {link.scheme} is joint, so it takes only each user's sum over the APs from its"
    if (radiates & (link.shares == 0) & (link.gains > 0)).any():
        yield Doubt(
            f"{rule} shares, and APs radiate where their share is 0; to silence them, give a "
            "combiner(response, link) that leaves out the links where link.shares is 0"
        )
    if 0 < link.shares.sum(axis=-1).max() < _FULL_SHARE:
        yield Doubt(
            f"{rule} shares: though every row adds up to less than 1, the busiest AP radiates its "
            "whole limit; to radiate less, lower ap_power_dbm"
        )


def _inconsistencies(link: Downlink, draws: Draw) -> Iterator[Doubt]:
    """The same input must give the same taps, alone or in a batch."""
    design, subcarriers = link.design, _two_subcarriers(link)
    taps = link.taps(draws, subcarriers)

    def differs(other: Complex) -> bool:
        return bool(abs(other - taps).max() > 1e-6 * abs(taps).max())

    if differs(link.taps(draws, subcarriers)):
        yield Doubt(
            f"{_culprit(design)} gives two answers for the same input, so its power is not that "
            "of its rate; let it depend on its arguments alone"
        )
        return
    if design.combiner is not None:
        link = replace(link, design=replace(design, combiner=_each_matrix(design.combiner)))
    try:
        apart = np.concatenate([link.taps(draws, one[None]) for one in subcarriers], axis=2)
    except InputError:
        apart = np.zeros_like(taps)
    if differs(apart):
        yield Doubt(
            f"{_culprit(design)} gives another answer for a batch than for its members, so the "
            "result depends on the size of the library's batches; look for a missing axis="
        )


def _each_matrix(combiner: Callable[..., Complex]) -> Callable[..., Complex]:
    """The combiner, given one matrix at a time, and with it the link of just that array."""

    def each(response: Complex, whole: Downlink | None = None) -> Complex:
        columns = np.zeros_like(response).swapaxes(-1, -2)
        for index in np.ndindex(response.shape[:-2]):
            member = response[index][(None,) * len(index)]
            if whole is None:
                found = combiner(member)
            else:
                aps = slice(None) if whole.design.joint else slice(index[-2], index[-2] + 1)
                found = with_link(combiner)(member, whole.of_aps(aps).unweighted())
            columns[index] = np.reshape(found, columns.shape[-2:])
        return columns

    def each_with_link(response: Complex, link: Downlink) -> Complex:
        return each(response, link)

    return each_with_link if takes_link(combiner) else each
