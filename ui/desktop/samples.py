"""The sample projects, and a run to try on each."""

from __future__ import annotations

import filecmp
import itertools
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsReferencedRectangle, QgsVectorLayer

from ...algorithms.writers.styling import plain_renderer
from ..sheet import FILL, GREEN, GREY, INK, PALE, SKY, WHITE, Category

FOLDER = Path(__file__).resolve().parents[2] / "resources" / "samples"


@dataclass(frozen=True)
class Sample:
    title: str
    file: str
    crs: str
    layers: Mapping[str, Category | None]  # top first, with how each is drawn
    algorithm: str
    inputs: Mapping[str, str]  # parameter: layer
    parameters: Mapping[str, Any]  # the run's other values

    def reference_system(self) -> Any:
        return QgsCoordinateReferenceSystem(self.crs)

    def lasting_copy(self, home: Path) -> Path:
        """An unchanged copy of the data in `home`, where it outlasts QGIS and upgrades.

        A copy that was edited is passed over and never replaced, since a saved project may need it.
        """
        original = FOLDER / self.file
        for count in itertools.count(1):
            path = home / f"{original.stem}-{count}{original.suffix}"
            if not path.exists():
                home.mkdir(parents=True, exist_ok=True)
                return Path(shutil.copyfile(original, path))
            if not Path(f"{path}-wal").exists() and filecmp.cmp(original, path, shallow=False):
                break
        return path

    def open_in(self, project: QgsProject, path: Path) -> dict[str, Any]:
        """Add the layers from the copy of the data at `path`, so that the plugin's own stays as it is.

        Returns the parameters of the run to try.
        """
        layers = {name: QgsVectorLayer(f"{path}|layername={name}", name) for name in self.layers}
        for name, look in self.layers.items():
            if look:
                layers[name].setRenderer(plain_renderer(look, layers[name].geometryType()))
            project.addMapLayer(layers[name], False)
            project.layerTreeRoot().addLayer(layers[name]).setItemVisibilityChecked(bool(look and look.shown))
        project.setTitle(self.title)
        project.setCrs(self.reference_system())
        network = layers[self.inputs["NETWORK"]]
        project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(network.extent(), network.crs()))
        return {**self.parameters, **{name: layers[layer].id() for name, layer in self.inputs.items()}}


def _look(shape: str, colour: str, size: float, outline: str = WHITE, shown: bool = True) -> Category:
    return Category("", {}, shape, colour, size, outline, shown=shown)


_CITY = {
    "clinics": _look("circle", WHITE, 2.8, INK),
    "sites": _look("circle", WHITE, 2.2, GREY, shown=False),
    "population": _look("circle", GREY, 0.7),
    "roads": _look("solid", "#d3d8dc", 0.2),
    "made_up_districts": Category("", {}, FILL, WHITE, 0.3, GREY, shown=False, opacity=0.0),
    "levels": None,
}
_ROADS = {"DIRECTION_FIELD": "oneway", "VALUE_FORWARD": "yes", "FACILITY_ID": "name", "DEMAND_WEIGHT": "people"}

PROTECT = Sample(
    "Coquimbo: which clinics to protect",
    "coquimbo.gpkg",
    "EPSG:32719",
    _CITY,
    "redoubt:protect",
    {"DEMAND": "population", "FACILITIES": "clinics", "NETWORK": "roads"},
    {**_ROADS, "LOSSES": 3, "BUDGET": 5},
)
FLOOD = Sample(
    "Coquimbo: made-up tsunami zones",
    "coquimbo.gpkg",
    "EPSG:32719",
    {**_CITY, "made_up_tsunami": Category("", {}, FILL, SKY, 0.15, SKY, opacity=0.06)},
    "redoubt:protect",
    {**PROTECT.inputs, "HAZARDS": "made_up_tsunami"},
    {**_ROADS, "HAZARD_ID": "scenario", "HAZARD_CHANCE": "chance", "LOSSES": 0, "BUDGET": 2, "PENALTY": 20},
)
LOCATE = Sample(
    "Coquimbo: where to build",
    "coquimbo.gpkg",
    "EPSG:32719",
    {**_CITY, "clinics": _look("circle", WHITE, 2.8, INK, shown=False), "sites": _look("circle", WHITE, 2.2, GREY)},
    "redoubt:locateharden",
    {"DEMAND": "population", "FACILITIES": "sites", "NETWORK": "roads"},
    {**_ROADS, "LOSSES": 2, "BUDGET": 150, "SITE_COST": "cost", "HARDEN_FACTOR": 2.5},
)
RAIL = Sample(
    "A coal railway: which bridges matter",
    "railway.gpkg",
    "EPSG:32754",
    {
        "mines": _look("circle", GREEN, 4.0),
        "plants": _look("circle", GREY, 3.4),
        "yards": _look("hexagon", WHITE, 3.6, INK),
        "track": _look("solid", PALE, 0.3),
        "rivers": _look("solid", SKY, 0.25),
    },
    "redoubt:railcritical",
    {"NETWORK": "track", "ORIGINS": "mines", "DESTINATIONS": "plants", "YARDS": "yards"},
    {
        **dict.fromkeys(("LINK_ID", "ORIGIN_ID", "DESTINATION_ID", "YARD_ID"), "name"),
        "VULNERABLE": "kind <> 'track'",
        "TRAINS": "trains",
        "SUPPLY": "supply",
        "LINK_CAPACITY": "capacity",
        "YARD_CAPACITY": "capacity",
        "SPEED_FIELD": "speed",
        "DAYS": 5,
        "PERIOD_HOURS": 12,
        "LOSSES": 2,
    },
)
SAMPLES = {"protect": PROTECT, "flood": FLOOD, "locate": LOCATE, "rail": RAIL}
