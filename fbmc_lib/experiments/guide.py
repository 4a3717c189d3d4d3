"""The closed form that guides a simulation. A poor one costs precision, but adds no bias."""

from dataclasses import replace

from fbmc_lib.errors import InputError
from fbmc_lib.experiments.engines import in_closed_form
from fbmc_lib.experiments.limits import MAX_SAMPLES
from fbmc_lib.experiments.study import Study
from fbmc_lib.precoding.conditions import unknown_statistics
from fbmc_lib.scenario.values import Whole, bounded, checked


def checked_guide_drops(guide_drops: int | None, study: Study) -> int | None:
    """The option's value; ``None`` for 0, and where drops are alike and a guide adds nothing."""
    if guide_drops is None or checked("guide_drops", guide_drops, Whole) == 0:
        return None
    guide_drops = checked("guide_drops", guide_drops, bounded(Whole, ge=2, le=MAX_SAMPLES))
    return None if guide_of(study, guide_drops).drops_are_alike else guide_drops


def further_drops(study: Study, drops: int) -> Study:
    """The guide on so many drops that the study has not seen."""
    return replace(guide_of(study, drops), placings=range(study.drops, study.drops + drops))


def is_stand_in(guide: Study, study: Study) -> bool:
    """Whether the guide leaves out a part of the study, and so is blind to the errors from it."""
    same_system = guide.scenario == study.scenario.replace(receiver=guide.scenario.receiver)
    return not same_system or study.design.has_own_taps or study.fading is not None


def guide_of(study: Study, drops: int) -> Study:
    """The nearest study that has an exact closed form. Its drops are those of ``study``."""
    scenario = study.scenario
    nulls = scenario.combiner != "mrc" and scenario.antennas > scenario.users
    nearest = scenario.replace(
        combiner="zf" if nulls else "mrc",
        antennas=max(scenario.antennas, 2),
        phase_compensation=True,
        offset_error_samples=0,
        receiver="paper" if scenario.receiver == "one-tap" else scenario.receiver,
    )
    design = replace(study.design.without_functions(), shares=study.design.shares)
    if cause := unknown_statistics(nearest, design):
        raise InputError(
            f"guide_drops and cp ber need a closed form, and there is none for {cause}; "
            "leave them out"
        )
    return in_closed_form(replace(study, scenario=nearest, design=design, drops=drops, fading=None))
