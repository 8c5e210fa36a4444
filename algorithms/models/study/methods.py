"""Which model answers a question about facilities, and by which method."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

from ..status import Method


class Variant(Enum):
    LEAST_COST = auto()  # after a loss, all demand is allocated afresh
    KEPT_FLOWS = auto()  # only the deliveries of lost facilities move
    NORMALISED = auto()  # losses and plans are ranked by the criterion of Parajuli et al. (2017)


@dataclass(frozen=True)
class Approach:
    """How the user wants a question answered."""

    method: Method = Method.EXACT
    variant: Variant = Variant.LEAST_COST
