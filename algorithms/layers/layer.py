"""An input layer: its attributes, its geometry, and the features that an expression chooses."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Flags
from ..errors import Refusal
from .attributes import Attributes
from .expressions import evaluate
from .run import Run
from .shapes import Shapes, as_geometry
from .sources import check_openstreetmap_part, is_text_table, stored_at, why_unopened
from .table_points import table_points
from .tables import Reading


class Layer(Attributes):
    """The features of one input parameter, without blank rows.

    `id_parameter` is the parameter that names their id field. `expected` lists the headings of a table that has
    fixed ones.
    """

    def __init__(self, run: Run, parameter: str, id_parameter: str = "", expected: Sequence[str] = ()) -> None:
        self.source = run.source(parameter)  # None for a text table that QGIS cannot open
        if self.source is None and not is_text_table(run, parameter):
            raise Refusal(why_unopened(run, parameter))
        self.name = _name_of(run, parameter, self.source)
        title = f"Layer “{self.name}” ({parameter})"
        check_openstreetmap_part(run, parameter, title)

        reading = Reading(run, parameter, self.source, title, expected, run.text(id_parameter))
        if not len(reading.records):
            if getattr(run.parameters[parameter], "selectedFeaturesOnly", False):
                raise Refusal(f"{title} has no features. Select some, or untick “Selected features only”.")
            raise Refusal(f"{title} has no features.")
        super().__init__(run, title, reading, id_parameter)

    @cached_property
    def shapes(self) -> Shapes:
        """The layer's own geometry, or else the points that its columns of latitude and longitude give."""
        return self.records.shapes if self.records.shapes.spatial else table_points(self)

    @property
    def crs(self) -> Any:
        return self.shapes.crs

    @property
    def has_geometry(self) -> bool:
        return any(self.shapes.geometries)

    def matching(self, parameter: str, default: bool) -> Flags:
        """The features for which a parameter's expression is true. Without an expression, `default` for all."""
        if not self.run.given(parameter):
            return np.full(len(self), default)
        return evaluate(self, parameter, self.source, lambda row: as_geometry(self.shapes.geometries[row]))


def _name_of(run: Run, parameter: str, source: Any) -> str:
    """QGIS's name for the layer. Where that is only the name of its file, the name of its table or sheet."""
    path, inner_name = stored_at(run, parameter)
    name = Path(run.raw(parameter)).stem if source is None else source.sourceName()
    if inner_name and path and name in (path.stem, path.name):
        return inner_name
    return name
