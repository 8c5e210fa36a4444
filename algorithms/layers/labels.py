"""Naming parameters in messages, for those who see the dialog and for those who type their ids."""

from __future__ import annotations

import re
from typing import Any

# The first three lines match text that must be left as it is, so that nothing in it is taken for an id.
_WORDS = re.compile(
    r"""
    “[^”]*”(?:\ \([A-Z_]+(?:\ \d+)?\)|,\ [A-Z_]+\))? # the user's text, a label or a layer's title, and its id
    | features?,\ by\ [^:]+:\ .*?(?=\.\ |\.?$)       # a list of features, by the user's names
    | \S*[/\\|=]\S* | \w+\.\w+                       # a path, a file, or a part of a command
    | \((?P<bracketed>[A-Z][A-Z_]+)\)                # an id in brackets; below, a bare id and any option's number
    | \b(?P<id>[A-Z][A-Z_]+)\b(?:(?P<link>\ |\ to\ |\ is\ )(?P<option>\d+)\b(?![.,]\d))?
    """,
    re.VERBOSE,
)


def label(definition: Any) -> str:
    """Such as "“Time limit” (TIME_LIMIT)"."""
    return f"“{_short(definition.description())}” ({definition.name()})"


def with_labels(message: str, algorithm: Any) -> str:
    """Put its label before every bare id of one of the algorithm's parameters, and name an option given by number.

    "Set STRATEGY to 1" becomes "Set “Route on the roads” (STRATEGY) to “Fastest” (1)".
    """
    definitions = {definition.name(): definition for definition in algorithm.parameterDefinitions()}

    def named(match: re.Match[str]) -> str:
        name = match["id"] or match["bracketed"]
        if name not in definitions:
            return match[0]
        definition = definitions[name]
        if match["bracketed"]:
            return f"(“{_short(definition.description())}”, {name})"
        options = definition.options() if definition.type() == "enum" else []
        if match["option"] is None or int(match["option"]) >= len(options):
            return label(definition) + match[0][len(name) :]
        option = _short(options[int(match["option"])])
        if match["link"] == " ":
            return f"“{_short(definition.description())}: {option}” ({match[0]})"
        return f"{label(definition)}{match['link']}“{option}” ({match['option']})"

    return _WORDS.sub(named, message)


def _short(text: str) -> str:
    """Without the unit or the remark in brackets at its end."""
    return re.sub(r" \([^()]*\)$", "", text)
