"""How near a model's cost must be to the right one."""

import pytest


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-6)
