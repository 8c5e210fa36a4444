"""Putting a sheet's style on a QGIS layer."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import (
    Qgis,
    QgsCategorizedSymbolRenderer,
    QgsCentroidFillSymbolLayer,
    QgsExpression,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...ui.sheet import FILL, INK, STROKES, WHITE, Category, Sheet

MANY_ROWS = 10_000
_KINDS = QgsWkbTypes.GeometryType


def dress(layer: Any, sheet: Sheet) -> None:
    """Give the layer, which was written from the sheet, its legend, labels, units and time settings."""
    style, stored = sheet.style, layer.fields().names()[-len(sheet.columns) :]
    if style is None:
        return
    field = dict(zip(sheet.columns, stored))  # a Shapefile shortens the names, but keeps their order
    column = {name: QgsExpression.quotedColumnRef(actual) for name, actual in field.items()}

    def condition(category: Category) -> str:
        tests = (f"{column[name]} = {QgsExpression.quotedString(value)}" for name, value in category.where.items())
        return " AND ".join(tests) or "TRUE"

    scale = ""
    if sheet.full_size:
        share = f"sqrt(min({column[style.size_by]} / {sheet.full_size!r}, 1))"  # min passes over NULL
        scale = f"({style.smallest} + {1 - style.smallest:g} * {share})"
    # With no time set, every hour would be drawn at once, over the layers beneath.
    playing = " AND @map_start_time IS NOT NULL" * bool(style.time_by)
    legend = sheet.legend
    symbols = [_symbol(category, layer.geometryType(), scale * category.sized) for category in legend]
    for place, symbol in enumerate(symbols):
        for symbol_layer in symbol.symbolLayers():
            symbol_layer.setRenderingPass(len(legend) - place)
    by = {tuple(category.where) for category in legend}
    if len(sheet) > MANY_ROWS and not playing and len(by) == 1 and len(names := by.pop()) == 1:
        layer.setRenderer(_by_value(field[names[0]], sheet, symbols))
    else:
        root = QgsRuleBasedRenderer.Rule(None)
        for category, symbol in zip(legend, symbols):
            rule = QgsRuleBasedRenderer.Rule(symbol, filterExp=condition(category) + playing, label=category.label)
            rule.setActive(category.shown)
            root.appendChild(rule)
        layer.setRenderer(QgsRuleBasedRenderer(root))

    if named := " OR ".join(f"({condition(category)})" for category in legend if category.named):
        layer.setLabeling(_labels(f"if({named}, {column[style.name_by]}, NULL)", layer.geometryType()))
        layer.setLabelsEnabled(True)
    for name, unit in sheet.units.items():
        layer.setFieldAlias(layer.fields().indexOf(field[name]), f"{name} ({unit})")
    if style.time_by:
        time = layer.temporalProperties()
        time.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromFields)
        time.setStartField(field[style.time_by[0]])
        time.setEndField(field[style.time_by[1]])
        time.setIsActive(True)


def plain_renderer(look: Category, kind: Any) -> Any:
    """Every feature alike."""
    return QgsSingleSymbolRenderer(_symbol(look, kind, ""))


def _by_value(field: str, sheet: Sheet, symbols: list[Any]) -> Any:
    """Twice as quick as rules, if the commonest category stands for "all other values": QGIS then filters nothing."""
    counts = [int(sheet.rows_in(category).sum()) for category in sheet.legend]
    commonest = counts.index(max(counts)) if sum(counts) == len(sheet) else None
    entries = [
        QgsRendererCategory("" if place == commonest else value, symbol, category.label, category.shown)
        for place, (category, symbol) in enumerate(zip(sheet.legend, symbols))
        for value in category.where.values()
    ]
    renderer = QgsCategorizedSymbolRenderer(field, entries)
    renderer.setUsingSymbolLevels(True)
    return renderer


def _symbol(category: Category, kind: Any, scale: str) -> Any:
    size = QgsProperty.fromExpression(f"{category.size} * {scale}") if scale else None
    if category.shape == FILL:
        return _fill(category.colour, category.opacity, category.outline, category.size)
    if category.shape == "arrow":
        symbol = _symbol(replace(category, shape="solid"), kind, scale)
        head = QgsMarkerLineSymbolLayer.create({"placement": "lastvertex", "rotate": "1"})
        head.setSubSymbol(
            _symbol(
                replace(category, shape="equilateral_triangle", size=3 * category.size), _KINDS.PointGeometry, scale
            )
        )
        symbol.appendSymbolLayer(head)
        return symbol
    if kind == _KINDS.LineGeometry and category.shape in STROKES:
        symbol = QgsLineSymbol.createSimple(
            {
                "line_color": category.colour,
                "line_width": str(category.size),
                "line_style": category.shape,
                "capstyle": "round" if category.shape == "solid" else "flat",
                "joinstyle": "round",
            }
        )
        if size:
            symbol.setDataDefinedWidth(size)
        return symbol
    marker = QgsMarkerSymbol.createSimple(
        {
            "name": "cross_fill" if category.shape == "cross_x" else category.shape,
            "angle": {"cross_x": "45", "equilateral_triangle": "90"}.get(category.shape, "0"),
            "color": category.colour,
            "size": str(category.size),
            "outline_color": category.outline,
            "outline_style": "no" if category.outline == category.colour else "solid",
            "outline_width": "0.3" if category.size > 3 or category.outline == INK else "0.15",
        }
    )
    if size:
        marker.setDataDefinedSize(size)
    return marker if kind == _KINDS.PointGeometry else _carrying(marker, category, kind)


def _carrying(marker: Any, category: Category, kind: Any) -> Any:
    """A line or polygon with the marker on it, so that shape still tells the categories apart."""
    if kind == _KINDS.LineGeometry:
        symbol = QgsLineSymbol.createSimple({"line_color": category.colour, "line_width": str(category.size / 4)})
        carrier = QgsMarkerLineSymbolLayer.create({"placement": "centralpoint", "rotate": "0"})
    else:
        symbol = _fill(category.colour, category.opacity, WHITE, 0.15)
        carrier = QgsCentroidFillSymbolLayer.create({"point_on_surface": "1", "point_on_all_parts": "0"})
    carrier.setSubSymbol(marker)
    symbol.appendSymbolLayer(carrier)
    return symbol


def _fill(colour: str, opacity: float, outline: str, width: float) -> Any:
    tint = QColor(colour)
    return QgsFillSymbol.createSimple(
        {
            "color": f"{tint.red()},{tint.green()},{tint.blue()},{round(255 * opacity)}",
            "outline_color": outline,
            "outline_width": str(width),
            "outline_style": "solid" if width else "no",
        }
    )


def _labels(expression: str, kind: Any) -> Any:
    text = QgsTextFormat()
    text.setSize(9)
    text.setColor(QColor(INK))
    halo = text.buffer()
    halo.setEnabled(True)
    halo.setSize(1.2)
    text.setBuffer(halo)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, True
    settings.dist, settings.priority = 2.8, 10
    if kind == _KINDS.LineGeometry:  # a bridge is too short to write along
        settings.geometryGeneratorEnabled, settings.geometryGeneratorType = True, _KINDS.PointGeometry
        settings.geometryGenerator = "point_on_surface($geometry)"
    settings.setFormat(text)
    return QgsVectorLayerSimpleLabeling(settings)
