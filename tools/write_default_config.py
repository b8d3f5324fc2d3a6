"""Write config/default.yaml again, after a change to the settings tree."""

import sys

from anukf_ros.config import Settings
from anukf_ros.config.files import write_settings
from anukf_ros.resources import shipped

COMMENT = """Every setting at its default. Copy this file, and keep the lines that you change.
A name that is commented out has no default: it is unset."""

write_settings(Settings(), (sys.argv[1:] or [shipped("config") / "default.yaml"])[0], COMMENT)
