"""The Processing provider."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.base import RESOURCES
from ..algorithms.demandfromraster import DemandFromRaster
from ..algorithms.hazardareas import HazardAreas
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


class RedoubtProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "redoubt"

    def name(self) -> str:
        return "Redoubt"

    def icon(self) -> Any:
        return QIcon(str(RESOURCES / "icon.svg"))

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
