"""Who may use a line, which way and how fast, by OpenStreetMap's tags. The rules are the tables at the top."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from ..arrays import Flags, Floats

WALKING = 5.0  # km/h

# fmt: off
HIGHWAYS: dict[str, tuple[float | None, float | None]] = {
    # km/h, or None if closed. Any other line is closed to both. The car's figures are OSRM's.
    # highway          by car  on foot
    "motorway":       (90,     None),
    "motorway_link":  (45,     None),
    "trunk":          (85,     WALKING),
    "trunk_link":     (40,     WALKING),
    "primary":        (65,     WALKING),
    "primary_link":   (30,     WALKING),
    "secondary":      (55,     WALKING),
    "secondary_link": (25,     WALKING),
    "tertiary":       (40,     WALKING),
    "tertiary_link":  (20,     WALKING),
    "unclassified":   (25,     WALKING),
    "residential":    (25,     WALKING),
    "road":           (25,     WALKING),
    "service":        (15,     WALKING),
    "living_street":  (10,     WALKING),
    "track":          (None,   WALKING),
    "path":           (None,   WALKING),
    "footway":        (None,   WALKING),
    "pedestrian":     (None,   WALKING),
    "steps":          (None,   WALKING),
    "cycleway":       (None,   WALKING),
    "bridleway":      (None,   WALKING),
}
SHARE_OF_MAXSPEED = 0.8  # a car's speed where the limit is known

# The first of these tags that a line has decides.                Its values that close the line.
CAR_ACCESS  = ("motorcar", "motor_vehicle", "vehicle", "access"), {"no", "private", "agricultural", "forestry"}
FOOT_ACCESS = ("foot", "access"),                                 {"no", "private"}

# For cars. Walkers go both ways.
ONEWAY_AS_DRAWN = {"yes", "true", "1"}
ONEWAY_AGAINST  = {"-1", "reverse"}
ONEWAY_UNTAGGED = {"highway": {"motorway"}, "junction": {"roundabout", "circular"}}

# A point joins none of these, no bridge and no tunnel.
NOT_JOINED = {"motorway", "motorway_link"}

# The signs of a raw download, where lines are taken as given: these classes, and these tags with no class.
NO_ROADS    = {"path", "footway", "pedestrian", "steps", "cycleway", "bridleway", "corridor", "elevator", "platform",
               "construction", "proposed", "abandoned", "raceway"}
OTHER_LINES = ("waterway", "railway", "aerialway", "barrier", "power", "natural", "boundary", "man_made", "route")
# fmt: on

NO = {"no", "false", "0"}
KEYS = ("highway", "area", "maxspeed", "oneway", "junction", "bridge", "tunnel", "foot", *CAR_ACCESS[0])

# A tag has no value where it is absent, and several where an export has merged ways.
Tags = Mapping[str, tuple[str, ...]]


class Mode(IntEnum):
    LINES = 0
    CAR = 1
    FOOT = 2

    @property
    def phrase(self) -> str:
        return ("as given", "by car", "on foot")[self]


class Way(NamedTuple):
    usable: bool
    forward: bool
    backward: bool
    speed: float
    joinable: bool
    bridge: bool


@dataclass(frozen=True)
class Ways:
    """A `Way` for each feature, as arrays."""

    mode: int
    usable: Flags
    forward: Flags  # may be travelled as drawn
    backward: Flags
    speed: Floats  # km/h; NaN where it is not known
    joinable: Flags  # by a demand point or a facility
    bridge: Flags


def way_of(tags: Tags, maxspeed: float, mode: Mode) -> Way:
    """`maxspeed` is in km/h, or NaN. A merged line is closed, or a bridge, if any of its ways is."""
    by_car = mode == Mode.CAR
    bridge, tunnel = (bool(set(tags[key]) - NO) for key in ("bridge", "tunnel"))
    speeds = [HIGHWAYS.get(highway, (None, None))[0 if by_car else 1] for highway in tags["highway"]]
    keys, closing = CAR_ACCESS if by_car else FOOT_ACCESS
    access = next((tags[key] for key in keys if tags[key]), ())
    speed = speeds[0] if speeds and all(speeds) else None
    if speed is None or closing.intersection(access) or (by_car and {"yes", "true"}.intersection(tags["area"])):
        return Way(False, False, False, math.nan, False, bridge)

    joinable = not (bridge or tunnel or NOT_JOINED.intersection(tags["highway"]))
    if not by_car:
        return Way(True, True, True, speed, joinable, bridge)
    if tags["oneway"]:
        forward, backward = tags["oneway"][0] not in ONEWAY_AGAINST, tags["oneway"][0] not in ONEWAY_AS_DRAWN
    else:
        forward, backward = True, not any(values.intersection(tags[key]) for key, values in ONEWAY_UNTAGGED.items())
    return Way(True, forward, backward, SHARE_OF_MAXSPEED * maxspeed if maxspeed > 0 else speed, joinable, bridge)
