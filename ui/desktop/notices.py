"""Redoubt's one line in the message bar."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from qgis.core import Qgis
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QPushButton, QTextEdit, QVBoxLayout

from ...algorithms.words import THOUSANDS

MOST_LINES = 7
GOOD_NEWS_SECONDS = 8


class Notices:
    """A new notice replaces the last. Only plain good news goes away by itself."""

    def __init__(self, bar: Any) -> None:
        self._bar = bar
        self._shown: Any = None

    def tell(
        self, message: str, level: Any, buttons: Mapping[str, Callable[[], None]] | None = None, title: str = "Redoubt"
    ) -> None:
        self.clear()
        message = message.replace(THOUSANDS, "\u00a0")  # Qt would break a number at the narrow space
        self._shown = self._bar.createMessage(html.escape(title, quote=False), html.escape(message, quote=False))
        show_in_full(self._shown)
        column = QVBoxLayout()
        for label, act in (buttons or {}).items():
            button = QPushButton(label)
            button.clicked.connect(lambda _, act=act: act())
            column.addWidget(button)
        column.addStretch()
        self._shown.layout().addLayout(column)
        passing = level == Qgis.MessageLevel.Success and not buttons
        self._bar.pushWidget(self._shown, level, GOOD_NEWS_SECONDS if passing else 0)  # 0: until it is closed

    def clear(self) -> None:
        if self._shown is not None and not sip.isdeleted(self._shown):
            self._bar.popWidget(self._shown)
        self._shown = None


def show_in_full(item: Any) -> None:
    """Let a message grow to fit its text. By itself the bar shows one line, and a finding has several."""
    if text := item.findChild(QTextEdit):
        text.document().documentLayout().documentSizeChanged.connect(partial(_fit, text))


def _fit(text: Any, size: Any) -> None:
    needed = int(size.height()) + 6
    most = MOST_LINES * text.fontMetrics().lineSpacing() + 14
    text.setFixedHeight(min(needed, most))
