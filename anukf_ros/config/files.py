"""Read and write settings files, which are ROS 2 parameter files."""

import json
import os
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path

from anukf_ros.atomic import atomic_path
from anukf_ros.config.document import Entry, parse_value, read_entries, refusal
from anukf_ros.config.sections import PARAMETERS, own_sections
from anukf_ros.config.spec import SettingsError, unknown_setting
from anukf_ros.config.tree import Settings
from anukf_ros.config.values import SPECS, as_values, with_values
from anukf_ros.text import printable

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
_GROUPS = {name.partition(".")[0] for name in SPECS if "." in name}
_MODEL = "process_noise.model"
_SHIPPED_MODELS = ("default", "paper")
_FLAGS = {"yes": True, "on": True, "y": True, "no": False, "off": False, "n": False}


def load_settings(
    *files: str | Path,
    overrides: Iterable[str] = (),
    base_values: Mapping[str, object] | None = None,
) -> Settings:
    """Apply `base_values`, then each file, then each "NAME=VALUE" of `overrides`."""
    values = dict(base_values or {})
    for path in files:
        values |= read_values(path)
    for override in overrides:
        values |= read_override(override)
    return with_values(values)


def read_override(override: str) -> dict[str, object]:
    """The checked value in "NAME=VALUE" or "NAME:=VALUE". Empty for ROS's own parameters."""
    name, equals, text = override.partition("=")
    if not equals:
        raise SettingsError(f"--set needs NAME=VALUE, such as dvl.sd=0.02, not {name[:80]!r}.")
    name, value = name.strip().removesuffix(":"), parse_value(text)
    if name in SPECS and SPECS[name].kind == "triple" and isinstance(value, str):
        value = value.split(",")
    return {} if _is_ros_own(name) else {name: _checked(name, value)}


def read_values(path: str | Path, node_name: str | None = None) -> dict[str, object]:
    """The checked values in a ROS 2 parameter file or a plain mapping, by dotted name.

    A running node gives its full name, such as "/auv/anukf", to pick its own sections.
    """
    path = Path(path)
    values: dict[str, object] = {}
    for section in own_sections(path, read_entries(path), node_name):
        values |= _section_values(path, section)
    if _MODEL in values:
        values[_MODEL] = locate_model(str(values[_MODEL]), path.parent)
    return values


def locate_model(model: str, folder: Path) -> str:
    """Make a model's path absolute if it is found from `folder`. Shipped names stay as they are."""
    # Path's own methods raise for an unknown ~user, or a name that is too long.
    beside = folder / os.path.expanduser(model)  # noqa: PTH111
    found = model not in ("", *_SHIPPED_MODELS) and os.path.isdir(beside)  # noqa: PTH112
    return str(beside.resolve()) if found else model


def write_settings(settings: Settings, path: str | Path, comment: str = "") -> None:
    """Write every setting, with its meaning, as a file that the node loads in any namespace."""
    values = as_values(settings)
    values[_MODEL] = locate_model(values[_MODEL], Path.cwd())
    lines = [f"# {printable(line)}".rstrip() for line in comment.splitlines()]
    lines += ["/**:", f"  {PARAMETERS}:"]
    current = ""
    for name, value in values.items():
        group, _, leaf = name.rpartition(".")
        if group != current:
            lines += ["", f"    {group}:"]
            current = group
        indent = " " * (6 if group else 4)
        lines += [f"{indent}# {line}" for line in textwrap.wrap(SPECS[name].description, 90)]
        # A ROS parameter cannot be null, so an unset one is left out.
        lines.append(f"{indent}# {leaf}:" if value is None else f"{indent}{leaf}: {_yaml(value)}")
    with atomic_path(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _section_values(path: Path, entries: list[Entry]) -> dict[str, object]:
    values: dict[str, object] = {}
    lines: dict[str, int] = {}
    for entry in entries:
        name = ".".join(entry.keys)
        if _is_ros_own(name) or (name in _GROUPS and entry.value is None):
            continue
        if name in lines:
            raise refusal(path, entry.line, f"{name} is also set on line {lines[name]}. Keep one.")
        try:
            values[name] = _checked(name, entry.value)
        except SettingsError as error:
            raise refusal(path, entry.line, error) from None
        lines[name] = entry.line
    return values


def _is_ros_own(name: str) -> bool:
    return name.partition(".")[0] in _ROS_OWN


def _checked(name: str, value: object) -> object:
    if name not in SPECS:
        raise unknown_setting(name, SPECS)
    if isinstance(value, str) and not value.strip().isprintable():
        raise SettingsError(f"Setting {name} is {value[:80]!r}, which has a control character.")
    if SPECS[name].kind == "bool" and isinstance(value, str):
        value = _FLAGS.get(value.lower(), value)
    return SPECS[name].check(name, value)


def _yaml(value: object) -> str:
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_yaml, value)) + "]"
    text = json.dumps(value, ensure_ascii=False)
    # YAML 1.1 reads 1e-07 as text, and 1.0e-07 as a number.
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text
