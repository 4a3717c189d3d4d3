"""A scenario from a YAML file and from settings such as ``--set aps=16``."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import yaml

from fbmc_lib.errors import InputError
from fbmc_lib.reading.opening import place, read_text
from fbmc_lib.reading.prototype_files import read_prototype
from fbmc_lib.scenario.measurement_files import read_layout, read_profile
from fbmc_lib.scenario.noted import KeyDoubt
from fbmc_lib.scenario.parameters import SCENARIO_KEYS, Scenario
from fbmc_lib.scenario.path_files import read_paths
from fbmc_lib.scenario.profiles import is_profile_name
from fbmc_lib.scenario.prototypes import PROTOTYPE_NAMES
from fbmc_lib.scenario.values import Whole, checked
from fbmc_lib.scenario.words import bare, unknown_key

MAX_SCENARIO_BYTES = 200_000
_KEYS = {bare(key): key for key in SCENARIO_KEYS}
_READERS: dict[str, Callable[[Path], Any]] = {
    "layout": read_layout,
    "paths": read_paths,
    "channel": read_profile,
    "prototype": read_prototype,
}
# These keys take a name too, which wins over a file that is called the same.
_IS_NAME: dict[str, Callable[[str], bool]] = {
    "channel": is_profile_name,
    "prototype": lambda text: text.lower() in PROTOTYPE_NAMES,
}
_BACKSLASH_ADVICE = (
    "between double quotes a backslash starts an escape, so write a Windows path between single "
    "quotes, or with / for \\"
)
_OPTIONAL_KEYS = {key.name for key in fields(Scenario) if key.default is None}
_PLAIN_TAG = re.compile(r"tag:yaml.org,2002:(str|int|float|bool|null|timestamp|value|merge)")


@dataclass(frozen=True)
class _Setting:
    """A value as it was given, with its file and line if it has them."""

    value: Any
    file: Path | None = None
    line: int = 0


def load_scenario(path: str | Path | None = None, /, **overrides: Any) -> Scenario:
    """The scenario of a YAML file, or the paper's if there is none, with some keys changed.

    A path in the file is relative to the file; one in ``overrides``, to the current folder.

    >>> load_scenario(radius_m="5e2", combiner="MRC").radius_m
    500.0
    """
    from_file = {} if path is None else _read_yaml(Path(os.path.expanduser(path)))
    return _build(Scenario(), from_file | _settings(overrides.items()))


def apply_settings(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """A copy of ``scenario`` with some keys changed, to Python values or to text as typed."""
    return _build(scenario, _settings(settings.items()))


def parse_settings(assignments: Iterable[str]) -> dict[str, str]:
    """The keys, spelt as ``Scenario`` spells them, and the unread values of ``KEY=VALUE`` texts.

    >>> parse_settings(["APs = 16", "name=a=b"])
    {'aps': '16', 'name': 'a=b'}
    """
    pairs = []
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"a setting should be KEY=VALUE, such as aps=16, not {assignment!r}")
        pairs.append((key, value.strip()))
    return {key: setting.value for key, setting in _settings(pairs).items()}


def _settings(pairs: Iterable[tuple[str, Any]]) -> dict[str, _Setting]:
    return _by_key((label, _Setting(value)) for label, value in pairs)


def _by_key(labelled: Iterable[tuple[str, _Setting]]) -> dict[str, _Setting]:
    settings: dict[str, _Setting] = {}
    for label, setting in labelled:
        key = _KEYS.get(bare(str(label)))
        if key is None:
            raise InputError(_where(setting) + unknown_key(str(label), SCENARIO_KEYS))
        if key in settings:
            raise InputError(f"{_where(settings[key], setting)}the key {key} is given twice")
        settings[key] = setting
    return settings


def _where(*settings: _Setting) -> str:
    """The start of a message about these settings; empty if none is from the file."""
    files = [setting.file for setting in settings if setting.file]
    lines = [setting.line for setting in settings if setting.file]
    return f"{place(files[0], *lines)}: " if files else ""


def _build(base: Scenario, settings: dict[str, _Setting]) -> Scenario:
    values = {key: _value(key, setting) for key, setting in settings.items()}
    try:
        scenario = base.replace(**values)
        counts = {
            key: checked(key, values[key], Whole)
            for key in ("aps", "users", "antennas", "overlap")
            if key in values
        }
    except InputError as error:
        # A check names the keys at fault before it quotes a value or gives advice.
        named = set(re.findall(r"\w+", re.split(", not |[:;] ", str(error))[0]))
        if named & {"aps", "users"}:
            named |= {"layout", "paths"}
        culprits = [setting for key, setting in settings.items() if key in named]
        raise InputError(f"{_where(*culprits)}{error}") from None
    for key, count in counts.items():
        if count != getattr(scenario, key):
            scenario = _overruled(scenario, key, count, settings)
    return scenario


def _overruled(scenario: Scenario, key: str, count: int, settings: dict[str, _Setting]) -> Scenario:
    """The scenario, with a note that a table in it leaves no say to the count under ``key``."""
    source = "layout" if scenario.paths is None else "paths"
    if key == "overlap":
        source = "prototype"
    table, setting = getattr(scenario, source), settings[key]
    used = getattr(scenario, key)
    note = f"{key} = {count} is not used, because the {source} {table.name} has {used}"
    if setting.file:
        note = f"{place(Path(setting.file.name), setting.line)}: {note}"
    # A table that is set on top of a file is meant to overrule it.
    on_top = setting.file and source in settings and not settings[source].file
    if not on_top:
        note = KeyDoubt.of(key, f"{note}; leave {key} out, or change the {source}")
    return scenario.replace(**{source: table.with_notes([*table.notes, note])})


def _value(key: str, setting: _Setting) -> Any:
    """What ``Scenario`` takes for this setting. It reads numbers from text by itself."""
    value = setting.value
    if key == "name":
        return "" if value is None else str(value)
    if isinstance(value, str):
        value = value.strip()
        if key in _OPTIONAL_KEYS and value.lower() in ("", "~", "null", "none"):
            return None
        if not value:
            raise InputError(f"{_where(setting)}{key} has no value")
    if key not in _READERS or not isinstance(value, str | Path):
        return value
    folder = setting.file.parent if setting.file else Path()
    path = folder / os.path.expanduser(value)
    if not os.path.exists(path):  # perhaps it was written on Windows
        path = folder / os.path.expanduser(str(value).replace("\\", "/"))
    # Scenario suggests the right name for a misspelt one.
    maybe_name = key in _IS_NAME and isinstance(value, str) and not re.search(r"\.\w|[/\\]", value)
    if maybe_name and (_IS_NAME[key](str(value)) or not os.path.isfile(path)):
        return value
    try:
        return _READERS[key](path)
    except InputError as error:
        if os.path.isfile(path):
            raise
        raise InputError(f"{_where(setting)}{key} {error}") from None


def _read_yaml(path: Path) -> dict[str, _Setting]:
    """The file's values as text.

    The YAML is parsed, but no object is built from it. So no tag can run code, no alias is
    expanded, and YAML 1.1 cannot turn ``010`` into 8, ``1:30`` into 90 or ``no`` into False.
    """
    text = read_text(path, MAX_SCENARIO_BYTES)
    labelled = []
    for key, value in _pairs(path, text):
        line = key.start_mark.line + 1
        if not all(
            isinstance(node, yaml.ScalarNode) and _PLAIN_TAG.fullmatch(node.tag)
            for node in (key, value)
        ):
            label = key.value if isinstance(key, yaml.ScalarNode) else "a key"
            raise InputError(
                f"{place(path, line)}: {label:.60} takes one plain value, not a list, a mapping "
                "or a tag; if it is text, put it in quotes"
            )
        written = text[value.start_mark.index : value.end_mark.index].replace("\\\\", "")
        escaped = value.style == '"' and re.search(r'\\[^"/ux\n]', written)  # type: ignore[attr-defined]
        if escaped and bare(key.value) in _READERS:
            raise InputError(f"{place(path, line)}: {_BACKSLASH_ADVICE}")
        is_null = value.tag.endswith(":null")
        labelled.append((key.value, _Setting("" if is_null else value.value, path, line)))
    return _by_key(labelled)


def _pairs(path: Path, text: str) -> list[tuple[yaml.Node, yaml.Node]]:
    advice = "write one 'key: value' a line, with quotes round text that has punctuation"
    # PyYAML takes neither a tab nor a no-break space for a space.
    text = re.sub("\t|(?<=:)\u00a0", " ", text)
    try:
        documents = [node for node in yaml.compose_all(text, yaml.SafeLoader) if node.value]
    except yaml.MarkedYAMLError as error:
        # An unfinished key or quotation is only noticed further down.
        unfinished = (error.context or "").startswith("while scanning")
        mark = (error.context_mark if unfinished else None) or error.problem_mark
        line = mark.line + 1 if mark else 1
        if "escape" in (error.problem or ""):
            advice = _BACKSLASH_ADVICE
        raise InputError(f"{place(path, line)}: not YAML ({error.problem}); {advice}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{place(path, line)}: there is an unprintable character") from None
    except (RecursionError, ValueError, OverflowError):  # deep brackets; an escape past Unicode
        raise InputError(f"{path}: not YAML that can be read; {advice}") from None
    if not documents:
        raise InputError(f"{path}: the file has no keys; for the paper's system, give no file")
    where = place(path, documents[-1].start_mark.line + 1)
    if len(documents) > 1:
        raise InputError(f"{where}: a second YAML document starts; keep one scenario in a file")
    if not isinstance(documents[0], yaml.MappingNode):
        raise InputError(f"{where}: this is not a scenario; {advice}")
    return list(documents[0].value)
