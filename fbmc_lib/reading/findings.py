"""What a table holds beside the wanted columns, and telling the user what was found."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice, pairwise

from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt
from fbmc_lib.reading.tables import Table
from fbmc_lib.scenario.doubts import Finding
from fbmc_lib.scenario.words import bare

Cells = dict[int, str]
"""A column's cells that are not empty, by row."""

INDEX = "(?:id|idx|index|no|nr|num|number)"
_NUMBER = re.compile(r"([-−+]?\d{0,20}[.,]?\d{1,30}(?:e[-+]?\d+)?) ?(?:m|ft|dB)?", re.IGNORECASE)
_PART_OF_A_LINK = re.compile("cluster|path|tap|^ray")
_SAMPLED_CELLS = 1000


def report(table: Table, findings: Iterable[Finding]) -> None:
    """Refuse the file for a grave finding, and keep each other one as a doubt."""
    for finding in findings:
        if finding.grave:
            raise InputError(f"{table.at(finding.row)}: {finding.text}")
        table.note(Doubt(finding.text), finding.row)


def all_notes(table: Table, notes: Iterable[str]) -> tuple[str, ...]:
    """The table's notes and these, each once and with the file's name."""
    for note in notes:
        table.note(note)
    return tuple(dict.fromkeys(table.notes))


def numbers_in(cells: Cells) -> list[float]:
    """A column's first numbers, without their units; none if it is mostly words."""
    sample = list(islice(cells.values(), _SAMPLED_CELLS))
    found = [match[1] for match in map(_NUMBER.fullmatch, sample) if match]
    if 2 * len(found) < len(sample):
        return []
    return [float(text.replace("−", "-").replace(",", ".")) for text in found]


def is_index(heading: str) -> bool:
    """Whether a heading says that its numbers are only names, as ``Site ID`` does."""
    return bool(re.search(f"{INDEX}$", bare(heading)))


def are_consecutive(values: Iterable[float]) -> bool:
    """Whether the distinct values count up in steps of one."""
    return all(high - low == 1 for low, high in pairwise(sorted(set(values))))


def groupings(table: Table, links: Sequence[int], delays: Sequence[float]) -> Iterator[str]:
    """The unused columns of numbers that split a link's rows as if it were several links.

    Such a column keeps its value over a block of rows, or it tells repeated delays apart.
    """
    rows = sorted(range(len(links)), key=links.__getitem__)
    delays_repeat = 2 * len(set(zip(links, delays, strict=True))) <= len(rows)
    for heading, cells in table.others.items():
        if _PART_OF_A_LINK.search(bare(heading)) or not numbers_in(cells):
            continue
        labels = [(links[row], cells[row]) for row in rows if row in cells]
        groups = len(set(labels))
        if groups == len({link for link, _ in labels}):
            continue
        in_blocks = groups == len(list(groupby(labels))) and 2 * groups <= len(rows)
        paths = {(links[row], delays[row], cell) for row, cell in cells.items()}
        if in_blocks or (delays_repeat and len(paths) == len(rows) > len(set(cells.values()))):
            yield heading


def named(headings: Iterable[str]) -> str:
    """The first few headings, for a message."""
    shown = [f"{heading!r:.40}" for heading in headings]
    if len(shown) > 6:
        shown = [*shown[:5], f"{len(shown) - 5} more"]
    if len(shown) > 2:
        shown = [", ".join(shown[:-1]), shown[-1]]
    return " and ".join(shown)
