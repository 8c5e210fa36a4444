"""Where an algorithm stands in the Redoubt menu."""

from typing import NamedTuple

PREPARING = "Prepare data"


class MenuEntry(NamedTuple):
    place: int  # lower comes first, in the menu and in the parameter reference
    submenu: str = ""
