"""Reading a text table that is not in Unicode: choosing its code page, and mending the text that QGIS garbled."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from qgis.core import QgsFields

from ..watch import Watch
from ..words import listing
from .encodings import guess_code_page, is_known, python_name
from .opening import open_vector
from .records import Records
from .values import UNDECODED

ENCODING_ADVICE = "Save the file as UTF-8, or set its encoding under Layer Properties ▸ Source."
EXAMPLES = 3  # words that a warning shows, so that the user can check a guess
EXAMPLES_WITHIN = 1_000_000  # bytes from the start of the file
_WORD_BEYOND_ASCII = re.compile(r"[^\s,;|\"]*[^\x00-\x7f][^\s,;|\"]*")


def code_page(data: bytes, layer: Any, title: str, watch: Watch) -> str:
    """The encoding that the user has set on the layer, or else a guess, with a warning. `layer` may be None."""
    chosen = layer.dataProvider().encoding() if layer else ""
    if chosen.lower() not in ("", "utf-8", "system") and is_known(chosen):
        return chosen
    page = guess_code_page(data)
    if not page:
        return "utf-8"  # the run is refused later, if that garbles something that it uses
    words = _WORD_BEYOND_ASCII.findall(data[:EXAMPLES_WITHIN].decode(python_name(page), "ignore"))
    examples = listing([f"“{word}”" for word in dict.fromkeys(words)][:EXAMPLES]) if words else "its names"
    watch.warn(f"{title}: its encoding is not UTF-8, and is guessed to be {page}. Check {examples}. {ENCODING_ADVICE}")
    return page


def has_garbled_text(records: Records) -> bool:
    return any(_is_garbled(value) for column in [records.fields.names(), *records.columns] for value in column)


def reopened(layer: Any, encoding: str) -> Any:
    """A new layer on the same source, which is read in this encoding."""
    if layer.providerType() == "delimitedtext":
        uri = re.sub(r"(?<=[?&])encoding=[^&]*&?", "", layer.source())
        joiner = "&" if "?" in uri else "?"
        return open_vector(f"{uri}{joiner}encoding={encoding}", "", "delimitedtext")
    again = open_vector(layer.source(), "", layer.providerType())
    again.setProviderEncoding(encoding)
    return again


def mended(garbled: Records, decoded: Records) -> Records:
    """`garbled`, with its headings and its garbled values taken from the same features in `decoded`."""
    row_of = {feature: row for row, feature in enumerate(decoded.feature_ids)}
    fields = QgsFields(garbled.fields)
    columns = [list(column) for column in garbled.columns]
    for index, (name, column, decoded_column) in enumerate(zip(decoded.fields.names(), columns, decoded.columns)):
        fields.rename(index, name)
        for row, feature in enumerate(garbled.feature_ids):
            if _is_garbled(column[row]) and feature in row_of:
                column[row] = decoded_column[row_of[feature]]
    return replace(garbled, fields=fields, columns=columns)


def _is_garbled(value: Any) -> bool:
    return isinstance(value, str) and UNDECODED in value
