"""What a careful analyst would notice about the roads. None of it stops a run."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags
from ..layers.layer import Layer
from ..travel import loose_ends
from ..travel.graph import Graph
from ..travel.modes import HIGHWAYS, NO_ROADS, OTHER_LINES
from ..travel.roads import RoadCosts
from ..words import agreeing, counted, figure, listing, percent
from .directions import Directions
from .headcount import Headcount
from .tags import has_tags, read_tags, values_in
from .ways import is_prepared

MANY = 0.02  # of the people
KEPT_APART = 0.2  # metres; Prepare network leaves narrower gaps than this on purpose
MOST = 0.5  # of the roads' length
NEARLY_ALL = 0.9  # one who sets a default speed expects it to be used, but not as much as this


@dataclass(frozen=True)
class RoadDoubts:
    roads: Layer
    graph: Graph
    costs: RoadCosts
    people: Headcount

    def check_classes(self, usable: Flags) -> None:
        """For lines that are taken as given: are they raw OpenStreetMap?"""
        kinds = _no_roads(self.roads)
        found = np.array([bool(kind) for kind in kinds]) & usable
        if found.any():
            counts = Counter(kinds[row] for row in np.flatnonzero(found))
            names = listing([f"{kind} ({figure(count)})" for kind, count in counts.most_common()], 5)
            self._warn(
                f"{self.roads.title} looks like raw OpenStreetMap, and all its lines are taken as roads. "
                f"{counted(found.sum(), 'is no road', 'are no roads')}: {names}. {self._users(found)} "
                "Set TRAVEL_MODE to 1 or to “On foot”, which read the tags."
            )

    def check_directions(self, directions: Directions) -> None:
        if directions.doubt:
            self._warn(
                f"{directions.doubt} {self._users(directions.guessed)} Give each direction one value, in "
                "VALUE_FORWARD, VALUE_BACKWARD and VALUE_BOTH. For OpenStreetMap's lines, set TRAVEL_MODE instead."
            )

    def check_speeds(self, unknown: Flags) -> None:
        """`unknown` are the lines that took the default speed."""
        run, graph = self.roads.run, self.graph
        part, whole = graph.metres[graph.of_features(unknown)].sum(), graph.metres[graph.feature >= 0].sum()
        chosen, field = run.given("DEFAULT_SPEED"), run.text("SPEED_FIELD")
        if part <= (NEARLY_ALL if chosen else MOST) * whole or (chosen and not field):
            return
        lack = f"“{field}” gives no speed" if field else "no speed is given"
        self._warn(
            f"{self.roads.title}: {lack} for {percent(part, whole)} of the roads' length, so those lines take the "
            f"default of {self.costs.driving.default_speed:g} km/h. {self._users(unknown)} Give speeds by class with "
            "“Prepare network” (redoubt:preparenetwork), set TRAVEL_MODE for OpenStreetMap's lines, or check "
            "SPEED_FIELD and DEFAULT_SPEED."
        )

    def check_loose_ends(self) -> None:
        costs, people, watch = self.costs, self.people, self.roads.run.watch
        narrowest = KEPT_APART if is_prepared(self.roads) else 0.0
        mending = loose_ends.try_mending(self.graph, costs.driving, costs.places, costs.shape[0], narrowest, watch)
        if mending is None or people.share(mending.connected | mending.shortened) < MANY:
            return
        gains = [
            gain.format(people.at(points))
            for gain, points in (
                ("connect {} to facilities that they cannot reach now", mending.connected),
                (f"shorten the trips of {{}} by over {1 - loose_ends.SHORTER:.0%}", mending.shortened),
            )
            if people.share(points)
        ]
        self._warn(
            f"{self.roads.title}: some lines end within {loose_ends.WIDEST:g} m of another without joining it. "
            f"Joining them would {' and '.join(gains)}. If they should join, mend them with “Prepare network” "
            "(redoubt:preparenetwork), whose map shows each place."
        )

    def check_fragments(self, facilities: Layer) -> None:
        """An island with its own people and facility is no fault. Those who reach none are warned of elsewhere."""
        costs, count = self.costs, self.costs.shape[0]
        marooned = ~costs.fragments.usable[costs.places.segment]
        if marooned[:count].any():
            self.roads.run.watch.say(
                f"The rest of the roads are beyond FRAGMENT_REACH for {self.people.at(marooned[:count])}. They join a "
                "fragment, and reach only what is on it."
            )
        if marooned[count:].any():
            piece = self.graph.pieces()[self.graph.tail[costs.places.segment]]
            idle = np.flatnonzero(marooned[count:] & ~np.isin(piece[count:], piece[:count]))
            if len(idle):
                self._warn(
                    f"{facilities.title}: on a fragment of “{self.roads.name}” that no demand can reach, in "
                    f"{facilities.which(idle)}. {agreeing(len(idle), 'It serves', 'They serve')} nobody. Mend the "
                    "roads with “Prepare network” (redoubt:preparenetwork), or raise FRAGMENT_REACH."
                )

    def _users(self, lines: Flags) -> str:
        costs = self.costs
        marked = np.append(costs.chains_on(costs.chains.graph.of_features(lines)), np.zeros(costs.shape[1], dtype=bool))
        using = np.zeros(costs.shape[0], dtype=bool)
        for points, arc in costs.forest(np.arange(costs.shape[1])).walk(np.arange(costs.shape[0])):
            self.roads.run.watch.check()
            using[points] |= marked[costs.router.piece[arc]]
        if not self.people.share(using):
            return "Nobody's trip to the nearest facility uses them, but a longer trip may."
        return f"They are on the way to the nearest facility for {self.people.at(using)}."

    def _warn(self, message: str) -> None:
        self.roads.run.watch.warn(message)


def _no_roads(roads: Layer) -> list[str]:
    """What each line is, if by its tags it is no road. A layer with no known class of road is not judged."""
    if not has_tags(roads):
        return [""] * len(roads)
    highways = read_tags(roads, "highway")["highway"]
    classes = {text: values_in(text) for text in set(highways)}
    if not any(value in HIGHWAYS for values in classes.values() for value in values):
        return [""] * len(roads)
    kind = {text: next((value for value in values if value in NO_ROADS), "") for text, values in classes.items()}
    kinds = [kind[text] for text in highways]
    if None in classes:
        for key, column in read_tags(roads, *OTHER_LINES).items():
            kinds = [
                old or (key if value and not highway else "") for old, value, highway in zip(kinds, column, highways)
            ]
    return kinds
