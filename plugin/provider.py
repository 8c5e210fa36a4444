"""The Processing provider."""

from __future__ import annotations

from ..algorithms.demandfromraster import DemandFromRaster
from ..algorithms.hazardareas import HazardAreas
from ..algorithms.host.lifetime import UNLOADED, EmptyProvider
from ..algorithms.installsolver import InstallSolver
from ..algorithms.interdict import Interdict
from ..algorithms.locateharden import LocateHarden
from ..algorithms.preparenetwork import PrepareNetwork
from ..algorithms.protect import Protect
from ..algorithms.railcritical import RailCritical
from ..algorithms.travelcosts import TravelCosts
from ..algorithms.whatif import WhatIf

ALGORITHMS = (
    WhatIf,
    *(Interdict, Protect, LocateHarden, RailCritical),
    *(PrepareNetwork, DemandFromRaster, HazardAreas),
    *(TravelCosts, InstallSolver),
)


class RedoubtProvider(EmptyProvider):
    def loadAlgorithms(self) -> None:
        UNLOADED.clear()
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
