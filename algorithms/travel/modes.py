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

# The values of "area" that make a line the outline of a square, which is closed to cars.
AREAS = {"yes", "true"}

# For cars: the values of "oneway", and the tags that imply it where it is absent. Walkers go both ways.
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

# Every tag that the rules read.
KEYS = ("highway", "area", "maxspeed", "oneway", "junction", "bridge", "tunnel", "foot", *CAR_ACCESS[0])

# A tag has no value where it is absent, and several where an export has merged ways.
Tags = Mapping[str, tuple[str, ...]]


class Mode(IntEnum):
    """The options of TRAVEL_MODE."""

    LINES = 0  # as given, whatever their tags
    CAR = 1
    FOOT = 2

    @property
    def phrase(self) -> str:
        """What follows the word "travel" in a message."""
        return {Mode.LINES: "as given", Mode.CAR: "by car", Mode.FOOT: "on foot"}[self]


class WayUse(NamedTuple):
    """How one line may be used. The fields are those of `Ways`, in the same order."""

    usable: bool
    forward: bool
    backward: bool
    speed: float
    joinable: bool
    bridge: bool


@dataclass(frozen=True)
class Ways:
    """How a layer's lines may be used. The arrays have an entry for each feature."""

    mode: int
    usable: Flags
    forward: Flags  # may be travelled as drawn
    backward: Flags
    speed: Floats  # km/h; NaN where it is not known
    joinable: Flags  # by a demand point or a facility
    bridge: Flags


def way_of(tags: Tags, maxspeed: float, mode: Mode) -> WayUse:
    """Apply the rules to one line. `maxspeed` is in km/h, or NaN.

    A line that was merged from several ways is closed, or a bridge, if any of them is.
    """
    bridge = bool(set(tags["bridge"]) - NO)
    tunnel = bool(set(tags["tunnel"]) - NO)
    speed = _class_speed(tags["highway"], mode)
    if speed is None or _is_barred(tags, mode):
        return WayUse(usable=False, forward=False, backward=False, speed=math.nan, joinable=False, bridge=bridge)

    forward = backward = True
    if mode == Mode.CAR:
        forward, backward = _car_directions(tags)
        if maxspeed > 0:
            speed = SHARE_OF_MAXSPEED * maxspeed
    joinable = not (bridge or tunnel or NOT_JOINED.intersection(tags["highway"]))
    return WayUse(usable=True, forward=forward, backward=backward, speed=speed, joinable=joinable, bridge=bridge)


def _class_speed(highways: tuple[str, ...], mode: Mode) -> float | None:
    """The speed of a line's first class. None if it has no class, or any that is closed."""
    speeds = []
    for highway in highways:
        by_car, on_foot = HIGHWAYS.get(highway, (None, None))
        speeds.append(by_car if mode == Mode.CAR else on_foot)
    return speeds[0] if speeds and all(speeds) else None


def _is_barred(tags: Tags, mode: Mode) -> bool:
    """Do other tags close a line, whatever its class?"""
    if mode == Mode.CAR and AREAS.intersection(tags["area"]):
        return True
    keys, closing = CAR_ACCESS if mode == Mode.CAR else FOOT_ACCESS
    access = next((tags[key] for key in keys if tags[key]), ())
    return bool(closing.intersection(access))


def _car_directions(tags: Tags) -> tuple[bool, bool]:
    """Whether a car may go as the line is drawn, and whether it may go against that."""
    if tags["oneway"]:
        oneway = tags["oneway"][0]
        return oneway not in ONEWAY_AGAINST, oneway not in ONEWAY_AS_DRAWN
    implied = any(values.intersection(tags[key]) for key, values in ONEWAY_UNTAGGED.items())
    return True, not implied
