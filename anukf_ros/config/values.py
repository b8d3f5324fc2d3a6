"""The settings tree as a flat mapping of dotted names, and back."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from functools import reduce
from typing import Any

from anukf_ros.config.spec import SettingsError, Spec, unknown_setting
from anukf_ros.config.tree import Settings


def _specs(group: Any, prefix: str = "") -> Iterator[tuple[str, Spec]]:
    for entry in fields(group):
        if "spec" in entry.metadata:
            yield prefix + entry.name, entry.metadata["spec"]
        else:
            yield from _specs(getattr(group, entry.name), f"{entry.name}.")


SPECS: dict[str, Spec] = dict(_specs(Settings()))


def as_values(settings: Settings) -> dict[str, Any]:
    """Every setting by its dotted name. An unset one is None."""
    return {name: reduce(getattr, name.split("."), settings) for name in SPECS}


def with_values(values: Mapping[str, object], base: Settings | None = None) -> Settings:
    """Return `base`, or the defaults, with `values` checked and applied by dotted name."""
    settings = base or Settings()
    for name, value in values.items():
        if name not in SPECS:
            raise unknown_setting(name, SPECS)
        change = SPECS[name].check(name, value)
        group, _, leaf = name.rpartition(".")
        if group:
            change = replace(getattr(settings, group), **{leaf: change})
        settings = replace(settings, **{group or leaf: change})
    _check_together(settings)
    return settings


def parse_axes(text: str) -> list[tuple[int, float]]:
    """Read `dvl.axes` as the source column and the sign of each axis."""
    parts = [re.fullmatch(r"\s*([+-]?)([xyz])\s*", part) for part in text.lower().split(",")]
    axes = [("xyz".index(part[2]), -1.0 if part[1] == "-" else 1.0) for part in parts if part]
    if len(parts) != 3 or sorted(column for column, _ in axes) != [0, 1, 2]:
        raise SettingsError(
            f"Setting dvl.axes is {text[:80]!r}, but must name x, y and z once each, "
            "such as 'x,-y,z'."
        )
    return axes


def _check_together(settings: Settings) -> None:
    parse_axes(settings.dvl.axes)
    if (settings.map.lat_deg is None) != (settings.map.lon_deg is None):
        raise SettingsError("Settings map.lat_deg and map.lon_deg go together. Give both or none.")
    frames = (settings.map_frame, settings.odom_frame, settings.base_link_frame)
    if len(set(frames) - {""}) != len(frames):
        raise SettingsError(
            "Settings map_frame, odom_frame and base_link_frame need three different names."
        )
