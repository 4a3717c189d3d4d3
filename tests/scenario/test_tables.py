"""Layouts and delay profiles, as people save them."""

import gzip
import math
import re

import pytest

from fbmc_lib.errors import InputError
from fbmc_lib.reading.tables import MAX_TABLE_BYTES, MAX_TABLE_ROWS
from fbmc_lib.scenario import Layout
from fbmc_lib.scenario.measurement_files import read_layout, read_profile

HEAD = "kind,x_m,y_m\n"
PROFILE = "delay_ns,power_db\n"
CLEAN = HEAD + "ap,1000,-20.5\nuser,30,40\n"
NAMED = "site,kind,x_m,y_m\nCafé Süd,ap,1000,-20.5\nØ – 2,user,30,40\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(NAMED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        NAMED.replace("Café Süd", "Москва").replace("Ø", "Б").encode("cp1251"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";"),
        "sep=;\nkind;x_m;y_m\nap;1.000,0;-20,5\nuser;30;40",
        "kind;x_m;y_m\nap;1.000;-20,5\nuser;30;40",
        "kind;x_m;y_m\nap;1\u00a0000;−20,5\nuser;30;40",
        HEAD + 'ap,"1,000",-20.5\nuser,30,40',
        HEAD + '"ap", "1e3" ,"-20,5"\nuser,+30,4.0E+01',
        " Y (m) , KIND,X_M\n-20.5, AP ,1000\n40,User,30\n",
        ',kind,x_m,y_m,note\n0,ap,1000,-20.5\n1,UE,30,40,"two\nlines, quoted"\n',
        "Survey; 2024, v2\n\n,,\n" + HEAD + "\nap,1000,-20.5,\n , ,\nuser,30,40\n\n\x1a",
        "# " + HEAD + "# masts, 2024\nap,1000,-20.5\n#ap,5,5\nuser,30,40",
    ],
)
def test_layout_equals_the_clean_file(write, content):
    assert read_layout(write(content)) == Layout(((1000, -20.5),), ((30, 40),), "table.csv")


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("", 1, "no table"),
        (HEAD, 1, "no rows"),
        ("Title\nkind,x_m\nap,1\n", 2, "no column y_m"),
        ("kind,x_yd,y_yd\nap,1,2\n", 1, "no column x_m"),
        ("kind,lat,lon\nap,151.2,-33.9\n", 2, "are they swapped"),
        ("type,x_m,y_m\nap,0,0\ndrone,50,0\n", 3, "type should be ap or user, not 'drone'"),
        ("name,x_m,y_m\nNorth,0,0\nUE 1,50,0\n", 2, "add one named kind"),
        ("name,x_m,y_m\nA,10,20\nB,50,0\nTotal,60,20\n", 4, "'Total' is not a site"),
        ("kind,lat,lon\nap,-,-\nap,48.1,11.5\n", 2, "lat should be a number"),
        ("kind,x,y\nap,1 km,0\nuser,300,0\n", 3, "300 has no unit"),
        (HEAD + ",km,km\nap,1,2\n", 2, "contradicts m"),
        ("id kind x_m y_m z_m\n1 ap 0 0 9\n2 user 50 2\n", 3, "4 cells under 5 headings"),
        ("kind,x_m,y_m,X (m)\nap,1,2,3\n", 1, "x_m appears twice"),
        ("ap,5,6\n" + CLEAN, 1, "above the header on line 2"),
        (HEAD + "\nap,,2\n", 3, "x_m is empty"),
        (HEAD + "ap,1\n", 2, "y_m is empty"),
        (HEAD + "ap,1,5,2,5\n", 2, "5 cells under 3 headings; with decimal commas"),
        (HEAD + "user,10,20\n", 2, "no aps"),
        (CLEAN + "relay,1,2\n", 4, "kind should be ap or user, not 'relay'"),
        *(
            (CLEAN + f"ap,{bad},2\n", 4, "x_m should be a number")
            for bad in ("nan", "1e999", "1_0")
        ),
        (HEAD + 'ap,"1,234",0\nuser,30,40\n', 2, "could be 1.234 or 1234; write 1,2340 or 1234"),
        ("kind\tx_m\ty_m\nap\t1,234\t0\nuser\t30\t40\n", 2, "could be 1.234 or 1234"),
        ("kind;x_m;y_m\nap;1.234;0\nuser;30;40\n", 2, "could be 1.234 or 1234"),
        ("kind;x_m;y_m\nap;1,234;0.5\nuser;30,5;40\n", 2, "could be 1.234 or 1234"),
        ('kind,x_m,y_m,note\nap,1,2,"\nap,50,60,"\nuser,30,40\n', 2, "swallows the next row"),
        (HEAD + "ap,11.575,48.137\nuser,11.581,48.14\n", 2, "look like degrees"),
        (HEAD + "ap,-33.86,151.21\nuser,-33.87,151.2\n", 2, "look like degrees"),
        (HEAD + "ap,500000,5400000\nap,0,0\nuser,500100,5400100\n", 3, "limit of 200 km"),
    ],
)
def test_wrong_layout_names_file_line_and_cause(write, content, line, cause):
    with pytest.raises(InputError, match=rf"table\.csv, line {line}: .*{re.escape(cause)}"):
        read_layout(write(content))


@pytest.mark.parametrize(
    ("content", "ap"),
    [
        (HEAD + "ap,0.5,2.25\nuser,6.5,4\n", (0.5, 2.25)),  # a room
        (HEAD + "ap,1000.25,0\nuser,1000.5,0\n", (1000.25, 0)),  # a bench, moved as advised
        (HEAD + "ap,512340.125,5403120.5\nuser,512000,5403000\n", (512340.125, 5403120.5)),
        (HEAD + "ap,1.234,0\nuser,30,40\n", (1.234, 0)),
        ("kind;x_m;y_m\nap;1,234;0\nuser;30;40\n", (1.234, 0)),
        ("kind\tx_m\ty_m\nap\t1,234\t0,5\nuser\t30\t40\n", (1.234, 0.5)),
    ],
)
def test_unusual_layout_is_read_as_written(write, content, ap):
    assert read_layout(write(content)).aps == (ap,)


@pytest.mark.parametrize(
    ("content", "doubt", "xs"),
    [
        (HEAD + "ap,0.62,0.14\nuser,-0.84,0.7\n", "kilometres", [0.62]),
        ("kind\tx_m\ty_m\nap\t1.234\t0\nuser\t30\t40\n", "could be 1.234 or 1234", [1.234]),
        ("id," + HEAD + "#1,ap,7,8\n2,user,30,40\n", "a label or a comment", [7]),
        (CLEAN + HEAD + "ap,7,8\n", "header is repeated", [1000, 7]),
    ],
)
def test_doubtful_layout_is_read_with_a_note(write, content, doubt, xs):
    layout = read_layout(write(content))
    (note,) = layout.notes
    assert note.startswith("table.csv") and doubt in note
    assert [x for x, _ in layout.aps] == xs


def test_delays_are_sorted_and_repeated_ones_add_their_power(write):
    profile = read_profile(write(PROFILE + "300,-10\n0,0\n3e2,-10\n100,-3\n"))
    assert profile.delays_ns == (0, 100, 300)
    assert profile.powers_db == pytest.approx((0, -3, 10 * math.log10(0.2)))
    assert profile.name == "table.csv"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("-30,-1", "negative"),
        ("2.51e-6,-17", "look like seconds"),
        ("2.51,-17", "look like microseconds"),
        ("2510000,-17", "past the limit"),
        ("#N/A,-17", "delay_ns should be a number"),
        ("#DIV/0!,-17", "delay_ns should be a number"),
        ("30,-inf", "power_db should be a number"),
    ],
)
def test_wrong_profile_names_file_line_and_cause(write, rows, cause):
    with pytest.raises(InputError, match=rf"table\.csv, line 3: .*{cause}"):
        read_profile(write(PROFILE + "0,0\n" + rows))


@pytest.mark.parametrize(
    ("delays", "powers", "doubt"),
    [
        ((0, 100), (1, 0.5), "linear powers"),
        ((3000, 3100), (0, -3), "kept at 3000 ns"),
        ((0, 17.2), (0, -3), "microseconds"),
    ],
)
def test_doubtful_profile_is_kept_with_a_doubt(write, delays, powers, doubt):
    rows = "".join(f"{delay},{power}\n" for delay, power in zip(delays, powers, strict=True))
    profile = read_profile(write(PROFILE + rows))
    assert doubt in profile.notes[0]
    assert (profile.delays_ns, profile.powers_db) == (delays, powers)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CLEAN.encode(), mtime=0),
        bytes(range(256)),
        CLEAN.encode("utf-16")[:-1],
        CLEAN + "\0",
        bytes(64),
    ],
)
def test_binary_file_is_refused(write, content):
    with pytest.raises(InputError, match=r"table\.csv: this is a binary or damaged file"):
        read_layout(write(content))


def test_missing_file_and_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: there is no such file"):
        read_profile(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="a folder, not a file"):
        read_layout(tmp_path)


def test_limits(write):
    full = PROFILE + "0,0\n" * (MAX_TABLE_ROWS - 1)
    assert read_profile(write(full)).powers_db == pytest.approx(
        [10 * math.log10(MAX_TABLE_ROWS - 1)]
    )
    with pytest.raises(InputError, match=f"limit of {MAX_TABLE_ROWS} rows"):
        read_profile(write(full + "0,0\n"))
    with pytest.raises(InputError, match="larger than the limit"):
        read_profile(write(b" " * (MAX_TABLE_BYTES + 1)))
    with pytest.raises(InputError, match=r"line 2: past the limit of \d+ columns"):
        read_profile(write(PROFILE + "0," * 20_000))
