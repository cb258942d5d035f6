import os

import pytest


def pytest_runtest_setup(item):
    # By the variable alone: a fallback that nobody asked for must fail these tests.
    if item.get_closest_marker("compiled") and os.environ.get("TDPSF_BACKEND") == "plain":
        pytest.skip("needs the compiled backend")
