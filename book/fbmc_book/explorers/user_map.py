"""A user who moves among the APs, and the time offsets that it sees."""

from collections.abc import Iterator

import numpy as np

from fbmc_book.explorer import Explorer, slider
from fbmc_book.panels import Axis, Line, Note, Panel, Points, Rule, View
from fbmc_lib.arrays import Integer, Real
from fbmc_lib.channel.geometry import distances, offset_bound, path_gain_db, time_offsets
from fbmc_lib.channel.sampling import make_drop
from fbmc_lib.display.style import BLUE, GREY, VERMILION
from fbmc_lib.scenario import Scenario


def draw(radius_m: int, bearing: int) -> View:
    """The paper's disc with the APs of seed 0, and a user at the given polar position."""
    scenario = Scenario()
    aps = make_drop(scenario, np.random.default_rng(0)).ap_positions
    user = radius_m * np.array([np.cos(np.radians(bearing)), np.sin(np.radians(bearing))])
    distance_m = distances(aps, user[None])
    offsets = time_offsets(distance_m, scenario.sample_rate_hz).ravel()
    gains_db = path_gain_db(distance_m).ravel()

    rim = scenario.radius_m * np.exp(2j * np.pi * np.linspace(0, 1, 73))
    rays = np.concatenate([[user, ap] for ap in aps])
    names = [str(k) for k in range(len(aps))]
    disc = Panel(
        Axis("x (m)", (-1150, 1150)),
        Axis("y (m)", (-1150, 1150)),
        [
            Line(rim.real, rim.imag, colour=GREY, width=1),
            Line(rays[:, 0], rays[:, 1], colour=GREY, width=0.6),
            Points(aps[:, 0], aps[:, 1], "AP", BLUE, "^", 9),
            Points(user[:1], user[1:], "User", VERMILION, size=10),
            *(Note(x, y, name) for (x, y), name in zip(aps, names, strict=True)),
        ],
        title="Map",
        equal=True,
    )
    arrivals = Panel(
        Axis("Offset τ (samples)", (-3, 55)),
        Axis("Path gain β (dB)", (-155, -75)),
        [
            Rule(x=offset_bound(scenario), label="Largest possible offset"),
            Points(offsets, gains_db, "AP", BLUE, "^", 9),
            *_arrival_names(offsets, gains_db),
        ],
        title="Arrivals",
    )
    readout = (
        f"AP {distance_m.argmin()} is the nearest. AP {distance_m.argmax()} arrives "
        f"{offsets.max()} samples later and {np.ptp(gains_db):.0f} dB weaker."
    )
    return View([disc, arrivals], readout)


def _arrival_names(offsets: Integer, gains_db: Real) -> Iterator[Note]:
    """APs that arrive within a sample of each other share a label."""
    order = np.argsort(offsets, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(offsets[order]) > 1) + 1):
        text = ",".join(map(str, group))
        yield Note(float(offsets[group].mean()), float(gains_db[group].max()), text)


EXPLORER = Explorer(
    "Move the user",
    draw,
    {
        "radius_m": slider("From the centre (m)", range(0, 1001, 200), start=800),
        "bearing": slider("Angle from the x axis (°)", range(0, 360, 15), start=15),
    },
)
