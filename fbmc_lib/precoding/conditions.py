"""What a scheme needs of a scenario: to work at all, and to have statistics in closed form."""

from fbmc_lib.errors import InputError
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Scenario


def require_workable(scenario: Scenario, scheme: Scheme) -> None:
    """Refuse a scheme that this scenario has too few antennas, or no power limit, for."""
    for key in ("joint", "shares"):
        if getattr(scheme, key) and scenario.ap_power_dbm is None:
            raise InputError(
                f"scheme {scheme.name}: {key} needs a power limit; set ap_power_dbm (23 is 200 mW)"
            )
    if scheme.joint and scenario.serving_aps is not None:
        raise InputError(
            f"scheme {scheme.name} is joint, so every AP serves every user; leave out serving_aps"
        )
    if not scheme.has_own_taps:
        _require_antennas(scenario, scheme)


def _require_antennas(scenario: Scenario, scheme: Scheme) -> None:
    """The built-in combiners give each user a gain of 1, which takes antennas to spare."""
    antennas, counted = scenario.antennas, "antennas"
    if scheme.joint:
        antennas, counted = scenario.aps * antennas, "aps × antennas"
    conjugate = (
        "a conjugate combiner of your own under a power limit, as in "
        'Scheme("conjugate", combiner=lambda response: response.conj().mT)'
    )
    if scenario.ap_power_dbm is not None and antennas < 2 and scenario.paths is None:
        raise InputError(
            "ap_power_dbm needs antennas of at least 2: zf, mrc and rzf all invert one antenna's "
            f"fades, which takes infinite mean power; add antennas, or use {conjugate}"
        )
    if scenario.combiner == "zf" and antennas <= scenario.users:
        remedy = "set combiner=rzf with ap_power_dbm (23 is 200 mW), or combiner=mrc"
        if antennas == 1:
            remedy = f"set combiner=mrc without a power limit, or use {conjugate}"
        raise InputError(
            f"combiner zf needs more antennas than users, but {counted} = {antennas} and "
            f"users = {scenario.users}; {remedy}"
        )


def unknown_statistics(scenario: Scenario, scheme: Scheme, fading: object = None) -> str | None:
    """Why the closed-form statistics do not hold for a link, or ``None`` if they do.

    They assume Rayleigh fading, and that each AP by itself uses one of the built-in combiners.
    """
    causes = {
        f"scheme {scheme.name}, whose taps come from your own function": scheme.has_own_taps,
        f"scheme {scheme.name}, which is joint": scheme.joint,
        "given paths, which do not fade": scenario.paths is not None,
        "a fading of your own": fading is not None,
    }
    return next((cause for cause, present in causes.items() if present), None)
