"""Take the settings out of the node's command line.

rcl's own parser refuses `[0, 0, 1.5]`, and passes over a misspelt name in silence. The reader of
the `anukf` command takes its place, so that one file means the same to both.
"""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from anukf_ros.config import SettingsError
from anukf_ros.config.document import parse_value, read_entries
from anukf_ros.config.files import read_override, read_values
from anukf_ros.config.sections import own_sections
from anukf_ros.config.spec import Spec

Source = Path | str  # a parameter file, or "NAME:=VALUE"

SIM_TIME = "use_sim_time"
_SIM_TIME_SPEC = Spec("bool", False, "")


class Given(NamedTuple):
    """The settings on the command line."""

    values: dict[str, object]
    use_sim_time: bool
    unused: list[Path]  # files with no section for this node


def split_arguments(argv: Sequence[str]) -> tuple[list[str], list[Source]]:
    """Return the arguments that are left for rcl, and the sources of settings in their order."""
    for_ros: list[str] = []
    sources: list[Source] = []
    in_ros_args = False
    words = iter(argv)
    for word in words:
        if not in_ros_args and word != "--ros-args":
            raise SettingsError(
                f"Unexpected argument {word[:80]!r}. Give settings as "
                "`--ros-args --params-file FILE` or `--ros-args -p NAME:=VALUE`."
            )
        in_ros_args = word != "--"
        if word in ("--params-file", "-p", "--param"):
            value = next(words, "")
            if not value:
                raise SettingsError(f"{word} needs a value.")
            sources.append(Path(value) if word == "--params-file" else value)
        else:
            for_ros.append(word)
    return for_ros, sources


def read_sources(sources: Sequence[Source], node_name: str) -> Given:
    """What the sources hold for the node of this full name. The last word holds."""
    values: dict[str, object] = {}
    sim_time: object = False
    unused = []
    for source in sources:
        if isinstance(source, Path):
            values |= read_values(source, node_name)
            sections = own_sections(source, read_entries(source), node_name)
            unused += [] if sections else [source]
            for entry in chain(*sections):
                sim_time = entry.value if entry.keys == (SIM_TIME,) else sim_time
            continue
        target, assigns, value = source.partition(":=")
        if not assigns:
            raise SettingsError(f"-p needs NAME:=VALUE, not {source[:80]!r}.")
        node, _, name = target.rpartition(":")
        if node in ("", node_name.rpartition("/")[-1]):
            values |= read_override(f"{name}={value}")
            sim_time = parse_value(value) if name == SIM_TIME else sim_time
    return Given(values, _SIM_TIME_SPEC.check(SIM_TIME, sim_time), unused)
