"""Fixtures that every layer's tests share."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of recordings: snapir/, snapir-first-release/ and field/."""
    folder = os.environ.get("ANUKF_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs recordings: set ANUKF_DATA to their folder")
    return Path(folder).resolve()
