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

from ...ui.sheet import FILL, INK, STROKES, WHITE, Category, Sheet, Style

MANY_ROWS = 10_000  # above which a legend is drawn by value, for speed, and not by rules
_KINDS = QgsWkbTypes.GeometryType


def dress(layer: Any, sheet: Sheet) -> None:
    """Give the layer, which was written from the sheet, its legend, labels, units and time settings."""
    style = sheet.style
    if style is None:
        return
    stored = layer.fields().names()[-len(sheet.columns) :]
    field = dict(zip(sheet.columns, stored))  # a Shapefile shortens the names, but keeps their order
    layer.setRenderer(_renderer(sheet, style, field, layer.geometryType()))
    if named := " OR ".join(f"({_condition(category, field)})" for category in sheet.legend if category.named):
        name_column = QgsExpression.quotedColumnRef(field[style.name_by])
        layer.setLabeling(_labels(f"if({named}, {name_column}, NULL)", layer.geometryType()))
        layer.setLabelsEnabled(True)
    for name, unit in sheet.units.items():
        layer.setFieldAlias(layer.fields().indexOf(field[name]), f"{name} ({unit})")
    if style.time_by:
        start, end = style.time_by
        time = layer.temporalProperties()
        time.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromFields)
        time.setStartField(field[start])
        time.setEndField(field[end])
        time.setIsActive(True)


def plain_renderer(look: Category, kind: Any) -> Any:
    """A renderer that draws every feature alike. `kind` is the layer's geometry type."""
    return QgsSingleSymbolRenderer(_symbol(look, kind, ""))


def _renderer(sheet: Sheet, style: Style, field: dict[str, str], kind: Any) -> Any:
    """`field` gives the layer's name for each of the sheet's columns, and `kind` is its geometry type."""
    legend = sheet.legend
    scale = _scale(sheet, style, field)
    symbols = [_symbol(category, kind, scale if category.sized else "") for category in legend]
    for place, symbol in enumerate(symbols):
        for symbol_layer in symbol.symbolLayers():
            symbol_layer.setRenderingPass(len(legend) - place)  # earlier categories on top
    if len(sheet) > MANY_ROWS and not style.time_by and (column := _only_column(legend)):
        return _by_value(field[column], sheet, symbols)

    root = QgsRuleBasedRenderer.Rule(None)
    for category, symbol in zip(legend, symbols):
        condition = _condition(category, field)
        if style.time_by:  # with no time set, every hour would be drawn at once, over the layers beneath
            condition += " AND @map_start_time IS NOT NULL"
        rule = QgsRuleBasedRenderer.Rule(symbol, filterExp=condition, label=category.label)
        rule.setActive(category.shown)
        root.appendChild(rule)
    return QgsRuleBasedRenderer(root)


def _condition(category: Category, field: dict[str, str]) -> str:
    """The expression that is true for a category's features."""
    tests = (
        f"{QgsExpression.quotedColumnRef(field[column])} = {QgsExpression.quotedString(value)}"
        for column, value in category.where.items()
    )
    return " AND ".join(tests) or "TRUE"


def _scale(sheet: Sheet, style: Style, field: dict[str, str]) -> str:
    """The expression by which a symbol's size is multiplied, as in `Sheet.scales`. Empty if sizes do not vary."""
    if not sheet.full_size:
        return ""
    size = QgsExpression.quotedColumnRef(field[style.size_by])
    share = f"sqrt(min({size} / {sheet.full_size!r}, 1))"  # min passes over NULL
    return f"({style.smallest} + {1 - style.smallest:g} * {share})"


def _only_column(legend: list[Category]) -> str:
    """The one column by which every category is chosen, or "" if there is no such column."""
    columns = {column for category in legend for column in category.where}
    return columns.pop() if len(columns) == 1 and all(category.where for category in legend) else ""


def _by_value(field: str, sheet: Sheet, symbols: list[Any]) -> Any:
    """A categorised renderer.

    It is twice as quick as rules, if the commonest category stands for "all other values": QGIS then filters nothing.
    """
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
    """A category's symbol for this geometry type. `scale` is an expression that multiplies its size, or is empty."""
    if category.shape == FILL:
        return _fill(category.colour, category.opacity, category.outline, category.size)
    if category.shape == "arrow":
        return _arrow(category, kind, scale)
    if kind == _KINDS.LineGeometry and category.shape in STROKES:
        return _line(category, scale)
    marker = _marker(category, scale)
    return marker if kind == _KINDS.PointGeometry else _carrying(marker, category, kind)


def _arrow(category: Category, kind: Any, scale: str) -> Any:
    symbol = _symbol(replace(category, shape="solid"), kind, scale)
    head = QgsMarkerLineSymbolLayer.create({"placement": "lastvertex", "rotate": "1"})
    head.setSubSymbol(_marker(replace(category, shape="equilateral_triangle", size=3 * category.size), scale))
    symbol.appendSymbolLayer(head)
    return symbol


def _line(category: Category, scale: str) -> Any:
    symbol = QgsLineSymbol.createSimple(
        {
            "line_color": category.colour,
            "line_width": str(category.size),
            "line_style": category.shape,
            "capstyle": "round" if category.shape == "solid" else "flat",
            "joinstyle": "round",
        }
    )
    if scale:
        symbol.setDataDefinedWidth(_scaled_size(category, scale))
    return symbol


def _marker(category: Category, scale: str) -> Any:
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
    if scale:
        marker.setDataDefinedSize(_scaled_size(category, scale))
    return marker


def _scaled_size(category: Category, scale: str) -> Any:
    return QgsProperty.fromExpression(f"{category.size} * {scale}")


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
    settings.fieldName = expression
    settings.isExpression = True
    settings.dist = 2.8  # mm from the point
    settings.priority = 10  # the highest
    if kind == _KINDS.LineGeometry:  # a bridge is too short to write along
        settings.geometryGeneratorEnabled = True
        settings.geometryGeneratorType = _KINDS.PointGeometry
        settings.geometryGenerator = "point_on_surface($geometry)"
    settings.setFormat(text)
    return QgsVectorLayerSimpleLabeling(settings)
