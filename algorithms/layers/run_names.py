"""What a run is called if the user gives it no name: its question, in a few words."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..words import counted, figure, listing, losses_named

if TYPE_CHECKING:
    from .run import Run


def _interdict(run: Run) -> str:
    if not run.number("LOSSES"):
        return _whatif(run)
    worst = f"losses for an effort of {figure(run.number('LOSSES'))}" if _has_efforts(run) else None
    after = f" after {listing(_events(run))}" if _events(run) else ""
    return f"The worst {worst or losses_named(run.number('LOSSES'))}{after}"


def _whatif(run: Run) -> str:
    named = [name.strip() for name in run.texts("OUT_IDS") if name.strip()]
    others = ["the selected facilities"] * run.given("OUT_SELECTED") + ["some facilities"] * run.given("ALREADY_LOST")
    out = [*named, *(["others"] if named and others else others[-1:])]
    if _events(run):
        return f"What if: {listing([*_events(run), *[f'{listing(out, 3)} out'] * bool(out)])}"
    if not out:
        return "A normal day"
    return f"What if {listing(out, 3)} {'closes' if out == named[:1] else 'close'}?"


def _protect(run: Run) -> str:
    priced = any(map(run.given, ("PROTECTION_COST", "LINK_PROTECTION_COST", "LEVELS")))
    return f"Protect {'with a budget of ' * priced}{figure(run.number('BUDGET'))} {_against(run)}"


def _locate(run: Run) -> str:
    if not run.given("BUDGET"):
        target = f"for trips within {figure(run.number('TARGET_RADIUS'))} " * run.given("TARGET_RADIUS")
        return f"Build {target}{_against(run)}"
    priced = any(map(run.given, ("SITE_COST", "HARDEN_COST", "HARDEN_FACTOR")))
    return f"Build {'with a budget of ' * priced}{figure(run.number('BUDGET'))} {_against(run)}"


def _rail(run: Run) -> str:
    question = (_protect if run.number("BUDGET") else _interdict)(run)
    return f"Rail: {question[0].lower()}{question[1:]}"


def _against(run: Run) -> str:
    threats, losses = _events(run), run.number("LOSSES")
    if losses and _has_efforts(run):
        threats.append(f"an effort of {figure(losses)}")
    elif losses:
        threats.append("up to " * run.given("PROBABILITIES") + counted(losses, "loss", "losses"))
    return f"against {listing(threats)}" if threats else "for a normal day"


def _events(run: Run) -> list[str]:
    """What happens besides the losses."""
    hazards = [f"“{run.layer_name('HAZARDS')}”"] if run.given("HAZARDS") else []
    return hazards + ["closed lines" if run.given("ORIGINS") else "closed roads"] * run.given("CLOSED")


def _has_efforts(run: Run) -> bool:
    return any(map(run.given, ("LOSS_COST", "LINK_LOSS_COST", "YARD_LOSS_COST")))


# By algorithm. These are the ones that have the parameter RUN_NAME, and whose layers arrive as a group.
DEFAULT_NAMES: dict[str, Callable[[Run], str]] = {
    "whatif": _whatif,
    "interdict": _interdict,
    "protect": _protect,
    "locateharden": _locate,
    "railcritical": _rail,
}
