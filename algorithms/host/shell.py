"""Writing a `qgis_process` command for this computer's shell."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsApplication


def command_line(algorithm: str, values: Mapping[str, str] | None = None, windows: bool = False) -> str:
    """The command that runs an algorithm with these parameter values. `windows` chooses the rules for quoting them."""
    line = f"{program()} run redoubt:{algorithm}"
    if values:
        line += " --"
        for name, value in values.items():
            line += f" {name}="
            line += _quoted_for_windows(value, after=line) if windows else shlex.quote(value)
    return line


def program() -> str:
    """`qgis_process` as it is typed. OSGeo4W has a batch file for each package, and macOS has nothing on the path."""
    if sys.platform == "win32":
        package = Path(QgsApplication.prefixPath())  # such as C:/OSGeo4W/apps/qgis-ltr
        name = f"qgis_process-{package.name}"
        if (package.parent.parent / "bin" / f"{name}.bat").is_file():
            return name
    if sys.platform == "darwin":
        folder = Path(QgsApplication.applicationDirPath())
        for path in (folder / "bin" / "qgis_process", folder / "qgis_process"):
            if path.is_file():
                return shlex.quote(str(path))
    return "qgis_process"


def _quoted_for_windows(value: str, after: str) -> str:
    r"""Quote a value for `cmd`, which reads the line again in OSGeo4W's batch file, and then for `CommandLineToArgvW`.

    `after` is the line so far, whose quotes `cmd` counts too.

    A bare quote opens or closes for both, but \" only for `cmd`, so the two may disagree on what is inside quotes.
    Spaces must be inside for the program, and & | < > ^ ( ) for `cmd`; a quote is added wherever one is not.
    So a"b&c d becomes "a\"b"&c" d". Carets would not do, since the first reading removes them.
    """
    if re.fullmatch(r"[\w.:\\/-]+", value):
        return value
    value = " ".join(value.splitlines())
    text = '"'
    open_for_program = True
    for slashes, character in re.findall(r"(\\*)([^\\])", value):
        open_for_cmd = (after + text).count('"') % 2 == 1
        if character == '"':
            misplaced = False
            slashes *= 2
        elif character.isspace():
            misplaced = not open_for_program
        elif character == "%":  # its caret works only outside
            misplaced = open_for_cmd
        else:  # a quote after a % keeps what follows from naming a variable
            misplaced = not open_for_cmd and (character in "&|<>^()" or text.endswith("%"))
        if misplaced:
            text += '"'
            open_for_program = not open_for_program
        text += slashes + {'"': r"\"", "%": "^%"}.get(character, character)
    trailing = value[len(value.rstrip("\\")) :]  # backslashes, which are doubled before a closing quote
    return f'{text}{trailing}{trailing}"' if open_for_program else text + trailing
