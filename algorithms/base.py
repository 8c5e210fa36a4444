"""What every Redoubt algorithm does alike."""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
)
from qgis.PyQt.QtGui import QIcon

from ..plugin import packages
from .errors import Cancelled, Fault, Refusal
from .layers.destinations import check_destinations
from .layers.labels import with_labels
from .layers.parameters import Parameter, run_name
from .layers.run import Run
from .layers.run_names import DEFAULT_NAMES
from .layers.sources import why_unopened

RESOURCES = Path(__file__).resolve().parent.parent / "resources"

VALUES = {
    "STATUS": "Status: optimal (proven), time limit or heuristic",
    "BASE_COST": "Cost with no losses",
    "WORST_COST": "Cost after the worst losses, under the plan",
    "UNPROTECTED_COST": "Cost after the worst losses, with nothing newly protected",
    "BOUND": "Proven limit on the cost after the worst losses",
    "SPENT": "Budget used",
    "SOLVE_SECONDS": "Seconds spent in the optimisation alone",
    "PROTECTED_IDS": "Ids of everything protected",
    "LOST_IDS": "Ids of everything lost in the worst case",
    "BUILT_IDS": "Ids of the sites that have a facility",
    "FINDING": "The finding, in a sentence or two",
    "LEFT_OUT": "Weight that reaches no facility even on a normal day",
    "UNSERVED": "Weight that goes unserved after the losses",
    "AFFECTED": "Weight that has a longer trip after the losses, or is newly unserved",
    "MEAN_BEFORE": "Mean trip of those who are served, on a normal day",
    "MEAN_AFTER": "Mean trip of those who are served, after the losses",
    "COMPARED_COST": "Cost after the worst losses, under the plan that it is compared with",
    "LOST_LINK_IDS": "Ids of the roads lost in the worst case",
    "PROTECTED_LINK_IDS": "Ids of the roads to protect",
    "TOTAL": "Sum of all the points' people",
}
COMMON_VALUES = (
    *("STATUS", "BASE_COST", "WORST_COST", "UNPROTECTED_COST", "BOUND", "SPENT", "SOLVE_SECONDS"),
    *("PROTECTED_IDS", "LOST_IDS", "FINDING"),
)
PEOPLE_VALUES = ("LEFT_OUT", "UNSERVED", "AFFECTED", "MEAN_BEFORE", "MEAN_AFTER")


class Algorithm(QgsProcessingAlgorithm):
    """A subclass declares its parameters, and answers a run: read, solve, write."""

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    TAGS: ClassVar[str]
    GROUP: ClassVar[str] = "Analysis"
    RETURNS: ClassVar[tuple[str, ...]] = COMMON_VALUES
    NEEDS_SOLVER: ClassVar[bool] = True

    def declare(self) -> list[Parameter]:
        raise NotImplementedError

    def answer(self, run: Run) -> dict[str, Any]:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def group(self) -> str:
        return self.GROUP

    def groupId(self) -> str:
        return self.GROUP.lower()

    def tags(self) -> list[str]:
        return self.TAGS.split(", ")

    def icon(self) -> Any:
        return QIcon(str(RESOURCES / "icon.svg"))

    def shortHelpString(self) -> str:
        # The dialog makes a paragraph of every line.
        return " ".join((RESOURCES / "help" / f"{self.ID}.html").read_text(encoding="utf-8").split())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in [*self.declare(), *([run_name()] if self.ID in DEFAULT_NAMES else [])]:
            self.addParameter(parameter)
        for name in self.RETURNS:
            textual = name in ("STATUS", "FINDING") or name.endswith("_IDS")
            self.addOutput((QgsProcessingOutputString if textual else QgsProcessingOutputNumber)(name, VALUES[name]))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """QGIS's own check, with a reason where it would only say that a layer could not be loaded."""
        accepted, message = super().checkParameterValues(parameters, context)
        if not accepted:
            run = Run(self, parameters, context, QgsProcessingFeedback())
            for name in run.layers_given():
                if self.parameterAsSource(parameters, name, context) is None:
                    return False, why_unopened(run, name)
        return accepted, message

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        run = Run(self, parameters, context, feedback)
        try:
            if self.NEEDS_SOLVER and packages.missing():
                raise Refusal(packages.advice())
            check_destinations(run)
            results = self.answer(run)
        except Refusal as problem:
            message = with_labels(str(problem), self)
        except OSError as problem:
            message = str(problem)
        except Cancelled:
            message = "Cancelled. Nothing was written."
        except MemoryError:
            message = "The computer ran out of memory. Try fewer points, facilities or losses."
        except Fault as fault:
            message = f"Redoubt's check of its own result failed, so nothing was written: {fault}. Please report this."
        else:
            if "FINDING" in results:
                feedback.pushInfo(results["FINDING"])
            feedback.setProgress(100)
            return results
        raise QgsProcessingException(message)
