"""Whatever the values and however they are saved, the readers give them back or refuse."""

import csv
import io
import json

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pyproj import Geod
from scipy.io import savemat

from fbmc_lib.errors import InputError
from fbmc_lib.scenario import DelayProfile, Layout, Scenario, scenario_from_dict, scenario_to_dict
from fbmc_lib.scenario.files import load_scenario
from fbmc_lib.scenario.measurement_files import read_layout, read_profile

seeded = settings(
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r"])
POINTS = st.lists(st.tuples(st.floats(-5000, 5000), st.floats(-5000, 5000)), min_size=1, max_size=5)
PATHS = st.lists(st.tuples(st.floats(30, 1e5), st.floats(-60, 0)), max_size=8)
SCENARIO_VALUES = st.fixed_dictionaries(
    {},
    optional={
        "name": st.text(),
        "radius_m": st.floats(1e-6, 1e5),
        "aps": st.integers(1, 4096),
        "channel": st.sampled_from(["flat", "EPA", "ETU"]),
        "phase_compensation": st.booleans(),
        "ap_power_dbm": st.none() | st.floats(-50, 100),
    },
)


def saved(draw, header, rows):
    """The bytes of a table in some spreadsheet's dialect."""
    delimiter, decimal = draw(st.sampled_from([",.", ",,", ";,", ";.", "\t.", "\t,"]))
    # Neither form has exactly three decimals, which could be a group of thousands.
    form = draw(st.sampled_from(["{:.17e}", "{:.1100f}"]))
    spell = draw(st.sampled_from([str, str.upper, str.title, " {} ".format]))
    order = draw(st.permutations(range(len(header) + 1)))

    def cell(value):
        return spell(value) if isinstance(value, str) else form.format(value).replace(".", decimal)

    text = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=draw(LINE_ENDS))
    writer.writerows(draw(st.sampled_from([[], [["Survey, 2024; Köln"], []]])))
    for row in [header, *rows]:
        cells = [*map(cell, row), draw(st.text("abéß€ ,;\"'=1", max_size=8))]
        writer.writerow(cells[index] for index in order)
        writer.writerows(draw(st.sampled_from([[], [[]], [[""] * len(order)]])))
    return text.getvalue().encode(draw(ENCODINGS))


@seeded
@given(st.data(), POINTS, POINTS, st.sampled_from([0, 5.4e6]))
def test_layout_survives_any_dialect(write, data, aps, users, origin):
    aps = [(x + origin, y + origin) for x, y in [*aps, (6000, 0)]]
    users = [(x + origin, y + origin) for x, y in users]
    rows = [("user", *point) for point in users] + [("ap", *point) for point in aps]
    path = write(saved(data.draw, ("kind", "x_m", "y_m"), rows))
    assert read_layout(path) == Layout(aps, users, path.name)


@seeded
@given(st.data(), PATHS)
def test_profile_keeps_the_power_at_each_delay(write, data, paths):
    paths = data.draw(st.permutations([(0, 0), *paths, *paths[:2]]))
    profile = read_profile(write(saved(data.draw, ("delay_ns", "power_db"), paths)))
    assert list(profile.delays_ns) == sorted({delay for delay, _ in paths})
    for delay, power_db in zip(profile.delays_ns, profile.powers_db, strict=True):
        total = sum(10 ** (power / 10) for other, power in paths if other == delay)
        assert 10 ** (power_db / 10) == pytest.approx(total)


def in_any_form(draw, write, columns):
    """A file of these columns, each a heading, a unit and values, in some accepted form."""
    spell = draw(st.sampled_from([str, str.upper, str.title]))
    columns = draw(st.permutations(columns))
    named = {
        spell(f"{name}_{unit}".strip("_")).replace(" ", "_"): each for name, unit, each in columns
    }
    form = draw(st.sampled_from(["heading", "row", "cell", "mat", "npz", "npy", "json", "records"]))
    rows = list(zip(*named.values(), strict=True))
    file = io.BytesIO()
    if form == "mat":
        plain = {
            name.encode("ascii", "replace").decode().replace("?", "u"): each
            for name, each in named.items()
        }
        savemat(
            file, draw(st.sampled_from([plain, {"s": plain}])), do_compression=draw(st.booleans())
        )
    elif form == "npz":
        np.savez(file, **named)
    elif form == "npy":
        plain = [name.encode("ascii", "replace").decode().replace("?", "u") for name in named]
        np.save(file, np.rec.fromrecords(rows, names=plain))
    elif form in ("json", "records"):
        records = [dict(zip(named, row, strict=True)) for row in rows]
        form = "json"
        file.write(json.dumps(draw(st.sampled_from([named, records]))).encode())
    else:
        names, units, _ = zip(*columns, strict=True)
        heading = draw(st.sampled_from(["{} ({})", "{} [{}]", "{}_{}", "{}/{}"]))
        head = [[heading.format(n, u) if u and form == "heading" else n for n, u, _ in columns]]
        head += [[unit or "-" for unit in units]] * (form == "row")
        tails = [f" {unit}" if unit and form == "cell" else "" for unit in units]
        body = [
            [
                (v if isinstance(v, str) else f"{v:.17e}") + tail
                for v, tail in zip(row, tails, strict=True)
            ]
            for row in rows
        ]
        gaps = [",", ";", "\t", " | ", "   "] + [" "] * (
            " " not in "".join(names) and "linear" not in "".join(tails)
        )
        gap = draw(st.sampled_from(gaps))
        text = draw(st.sampled_from(["", "Survey of 2024\n\n"])) + "\n".join(
            spell(gap.join(row)) for row in head + body
        )
        form = "txt"
        file.write(text.encode(draw(st.sampled_from(["utf-8", "utf-16"]))))
    return write(file.getvalue(), f"saved.{form}")


@seeded
@given(st.data(), POINTS, POINTS | st.just([]), st.booleans())
def test_layout_survives_any_unit_and_form(write, data, aps, users, with_heights):
    aps = [(0, 0), (6000, 0), *aps]
    x, y = np.transpose(aps + users).astype(float)
    ap, user = data.draw(st.sampled_from([("ap", "user"), ("gNB", "UE"), ("BS", "terminal")]))
    columns = [("kind", "", [ap] * len(aps) + [user] * len(users))]
    unit, size = data.draw(st.sampled_from([("m", 1), ("km", 1000), ("deg", None)]))
    if size:
        east, north = data.draw(
            st.sampled_from(["xy", ("Easting", "Northing"), ("pos x", "pos y")])
        )
        columns += [(east, unit, (x / size).tolist()), (north, unit, (y / size).tolist())]
    else:
        centre = [np.full(len(x), data.draw(st.floats(-limit, limit))) for limit in (180, 85)]
        lon, lat, _ = Geod(ellps="WGS84").fwd(*centre, np.degrees(np.arctan2(x, y)), np.hypot(x, y))
        columns += [("latitude", "", lat.tolist()), ("longitude", "", lon.tolist())]
    heights = [1.25 + row for row in range(len(x))] * with_heights
    columns += [("height", "m", heights)] * with_heights
    layout = read_layout(in_any_form(data.draw, write, columns))
    assert len(layout.aps) == len(aps)
    assert np.array(layout.aps + layout.users) == pytest.approx(np.c_[x, y], abs=1e-3)
    assert layout.ap_heights_m + layout.user_heights_m == tuple(heights)


@seeded
@given(
    st.data(), st.dictionaries(st.integers(30, 10**5), st.floats(-60, 0), min_size=1, max_size=6)
)
def test_profile_survives_any_unit_and_form(write, data, paths):
    delays, powers = np.transpose(sorted([(0, -3.0), *paths.items()]))
    unit, size = data.draw(st.sampled_from([("ns", 1), ("us", 1e3), ("µs", 1e3), ("s", 1e9)]))
    levels = [
        ("power", "dB", powers),
        ("Rx power", "dBm", powers),
        ("gain", "dB", powers),
        ("attenuation", "dB", -powers),
        ("power", "linear", 10 ** (powers / 10)),
        ("amplitude", "linear", 10 ** (powers / 20)),
    ]
    name, scale, values = data.draw(st.sampled_from(levels))
    heading = data.draw(st.sampled_from(["delay", "tau", "excess delay"]))
    columns = [(heading, unit, (delays / size).tolist()), (name, scale, values.tolist())]
    profile = read_profile(in_any_form(data.draw, write, columns))
    assert profile.delays_ns == tuple(delays)
    assert profile.powers_db == pytest.approx(powers)


@seeded
@given(SCENARIO_VALUES.filter(bool), ENCODINGS, LINE_ENDS)
def test_scenario_survives_yaml_and_typing(write, values, encoding, line_end):
    path = write(yaml.safe_dump(values, line_break=line_end).encode(encoding), "s.yaml")
    typed = {key: str(value) for key, value in values.items()}
    assert load_scenario(path) == load_scenario(**typed) == Scenario(**values)


@seeded
@given(SCENARIO_VALUES, POINTS, POINTS, PATHS)
def test_record_round_trip_is_exact(values, aps, users, paths):
    channel = DelayProfile(*zip(*paths, strict=True)) if paths else "EVA"
    layout = Layout(aps, users, ap_heights_m=[9] * len(aps))
    scenario = Scenario(**values).replace(layout=layout, channel=channel)
    record = scenario_to_dict(scenario)
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert scenario_from_dict(record) == scenario
    assert scenario_from_dict(record).notes == scenario.notes


@pytest.mark.parametrize(
    ("read", "clean"),
    [
        (read_layout, b"kind,x_m,y_m\nap,620,140\nuser,-31.5,72\n"),
        (read_profile, b"delay_ns;power_db\n0;0\n310;-3,6\n"),
        (load_scenario, b"name: 'a'\naps: 4\nchannel: EPA\n"),
    ],
)
@seeded
@given(data=st.data())
def test_damaged_file_is_read_or_refused_by_name(write, read, clean, data):
    start = data.draw(st.integers(0, len(clean)))
    punctuation = st.text("\"',;:#!&*[]{}%|>-.e \t\n\\", max_size=5).map(str.encode)
    damage = data.draw(st.binary(max_size=5) | punctuation)
    path = write(clean[:start] + damage + clean[start + data.draw(st.integers(0, 3)) :])
    try:
        assert isinstance(read(path), Layout | DelayProfile | Scenario)
    except InputError as error:
        assert path.name in str(error)
