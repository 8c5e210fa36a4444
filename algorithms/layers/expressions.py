"""Choosing features by a QGIS expression."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from qgis.core import QgsExpression, QgsFeatureRequest

from ..arrays import Flags
from ..errors import Refusal
from .values import as_flag, as_numbers, plain

if TYPE_CHECKING:
    from .layer import Layer

OF_THE_FEATURE = {"feature", "geometry", "id", "element"}
OF_THE_PROJECT = re.compile(
    r"\$(length|area|perimeter)"  # which use its ellipsoid and units
    r"|(is|num)_selected|overlay_\w+|(relation_)?aggregate|get_feature\w*|raster_\w+|layer_property|represent_value"
)


def evaluate(layer: Layer, parameter: str) -> Flags:
    """The features for which the parameter's expression is true."""
    run = layer.run
    expression = QgsExpression(run.algorithm.parameterAsExpression(run.parameters, parameter, run.context))
    where = f"{layer.title}, expression {run.label(parameter)}"
    if expression.hasParserError():
        raise Refusal(f"{where}: its syntax is wrong. QGIS says: {expression.parserErrorString().strip()}")
    for field in sorted(expression.referencedColumns() - {QgsFeatureRequest.ALL_ATTRIBUTES}):
        if layer.fields.lookupField(field) < 0:
            raise Refusal(f"{where}: there is no field “{field}”. {layer.about_fields()}")
    context = run.algorithm.createExpressionContext(run.parameters, run.context, layer.source)
    context.setFields(layer.fields)
    expression.prepare(context)
    numbers = _with_decimal_commas(layer, expression.referencedAttributeIndexes(layer.fields))
    flags, with_geometry = [], expression.needsGeometry()
    for row in range(len(layer)):
        run.watch.check()
        feature = layer.feature(row, with_geometry)
        for index, column in numbers.items():
            feature.setAttribute(index, plain(column[row]))
        context.setFeature(feature)
        value = plain(expression.evaluate(context))
        flags.append(as_flag(value))
        if expression.hasEvalError() or flags[-1] is None:
            problem = expression.evalErrorString() or f"“{value}” is neither true nor false"
            raise Refusal(f"{where}: {problem}, for {layer.which([row])}.")
    return np.array(flags, dtype=bool)


def may_need_project(text: str) -> bool:
    """Could the expression choose other features where no project is open?"""
    expression = QgsExpression(text)
    functions = expression.referencedFunctions()
    return bool(expression.referencedVariables() - OF_THE_FEATURE) or any(map(OF_THE_PROJECT.fullmatch, functions))


def _with_decimal_commas(layer: Layer, indexes: Iterable[int]) -> dict[int, list[float]]:
    """Those of the columns that hold numbers such as 10,5. An expression would compare them as text."""
    found = {}
    for index in indexes:
        values = list(map(plain, layer.records.columns[index]))
        if any(isinstance(value, str) and "," in value for value in values):
            read = as_numbers(values)
            if not (read.unreadable or read.ambiguous):
                found[index] = read.values.tolist()
    return found
