"""The choice of what bounds the search, for each kind of system."""

import numpy as np
import pytest

from redoubt.algorithms.models.protection.adversary import Adversary
from redoubt.algorithms.models.protection.methods import Bounding, choose_bounding
from redoubt.algorithms.models.protection.pool import ALL_OPTIONS, Menu
from redoubt.algorithms.models.protection.tree import PlanSpace
from redoubt.algorithms.models.system import System

CERTAIN = {2: 1.0}
UNCERTAIN = {1: 0.5, 2: 0.5}


class Unsolved(System):
    """The choice asks a system only for its flags."""

    effort = np.ones(3)
    cost = worst = None


def bounding(flags, distribution, price=1.0, barred=0):
    system = Unsolved()
    for flag in flags.split():
        setattr(system, flag, True)
    menu = Menu.of(np.full(3, price))
    return choose_bounding(Adversary(system, menu), PlanSpace(menu, 1.0, distribution, [], barred=barred))


@pytest.mark.parametrize(
    ("flags", "if_certain", "if_uncertain"),
    [
        ("gives_cuts gives_cover_cuts", Bounding.COVER_INEQUALITIES, Bounding.BENDERS_CUTS),
        ("gives_cuts composite", Bounding.BENDERS_CUTS, Bounding.BENDERS_CUTS),
        ("", Bounding.COVER_INEQUALITIES, Bounding.KNOWN_LOSSES),
        ("composite", Bounding.KNOWN_LOSSES, Bounding.KNOWN_LOSSES),
    ],
)
def test_each_kind_of_system(flags, if_certain, if_uncertain):
    assert bounding(flags, CERTAIN) is if_certain
    assert bounding(flags, UNCERTAIN) is if_uncertain


def test_a_single_plan_needs_no_lp():
    assert bounding("gives_cuts", CERTAIN, price=np.inf) is Bounding.KNOWN_LOSSES
    assert bounding("gives_cuts", CERTAIN, barred=ALL_OPTIONS) is Bounding.KNOWN_LOSSES
