"""The phrases that several algorithms use in naming a run by its question."""

from __future__ import annotations

from ..words import counted, figure, listing
from .run import Run


def hazards_and_closures(run: Run) -> list[str]:
    """What happens besides the losses, such as "“floods”" and "closed roads"."""
    events = []
    if run.given("HAZARDS"):
        events.append(f"“{run.layer_name('HAZARDS')}”")
    if run.given("CLOSED"):
        is_railway = run.given("ORIGINS")
        events.append("closed lines" if is_railway else "closed roads")
    return events


def has_efforts(run: Run) -> bool:
    """Is LOSSES a budget of effort, and not a count?"""
    return any(map(run.given, ("LOSS_COST", "LINK_LOSS_COST", "YARD_LOSS_COST")))


def purpose(run: Run) -> str:
    """What a plan is for, such as "against “floods” and 2 losses", or "for a normal day"."""
    threats = hazards_and_closures(run)
    if run.number("LOSSES"):
        threats.append(_losses(run))
    return f"against {listing(threats)}" if threats else "for a normal day"


def _losses(run: Run) -> str:
    if has_efforts(run):
        return f"an effort of {figure(run.number('LOSSES'))}"
    losses = counted(run.number("LOSSES"), "loss", "losses")
    return f"up to {losses}" if run.given("PROBABILITIES") else losses
