"""What every Redoubt algorithm does alike."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..ui.desktop import manual
from ..ui.desktop.dialog import dialog_for
from .errors import Cancelled, Fault, Refusal
from .host import packages
from .host.lifetime import LASTING_PROVIDER, UNLOADED, EmptyProvider
from .layers.command import Command
from .layers.labels import with_labels
from .layers.opening import turn_to_open
from .layers.parameters import Parameter, run_name
from .layers.run import Run
from .layers.run_names import DEFAULT_NAMES
from .layers.sources import is_text_table, why_unopened
from .layers.topics import arranged, with_district_layer
from .writers.destinations import check_destinations
from .writers.groups import DESK, Finished, Placer, digest_of
from .writers.metadata import describe, metadata_of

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
    "CUT_OFF": "Weight that had a route to a facility on a normal day, and has none after the losses",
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
PEOPLE_VALUES = ("LEFT_OUT", "UNSERVED", "AFFECTED", "MEAN_BEFORE", "MEAN_AFTER", "CUT_OFF")


class Algorithm(QgsProcessingAlgorithm):
    """A subclass declares its parameters, and answers a run: read, solve, write."""

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    TAGS: ClassVar[str]
    GROUP: ClassVar[str] = "Analysis"
    RETURNS: ClassVar[tuple[str, ...]] = COMMON_VALUES
    NEEDS_SOLVER: ClassVar[bool] = True

    _offers_districts = False  # its dialog ticks their layer, which the user may then untick

    # QGIS makes a new instance for every run.
    _repeat: Command | None = None
    _done: tuple[Run, dict[str, Any], dict[str, Any]] | None = None  # the run, its results, and its layers' metadata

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

    def helpUrl(self) -> str:
        return manual.address(self.ID)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        copy = self.create()
        copy._offers_districts = True
        return dialog_for(copy, parent)

    def preprocessParameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """QGIS calls it on what a dialog has gathered."""
        return parameters if self._offers_districts else with_district_layer(self, parameters)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        if isinstance(self.provider(), EmptyProvider):  # a copy; the registry's own has no provider yet
            self.setProvider(LASTING_PROVIDER)
        for parameter in arranged(self.ID, [*self.declare(), *([run_name()] if self.ID in DEFAULT_NAMES else [])]):
            self.addParameter(parameter)
        for name in self.RETURNS:
            textual = name in ("STATUS", "FINDING") or name.endswith("_IDS")
            self.addOutput((QgsProcessingOutputString if textual else QgsProcessingOutputNumber)(name, VALUES[name]))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """QGIS's own check, with a reason where it would only say that a layer could not be loaded.

        A text table that QGIS cannot open is let through, since Redoubt reads those itself.
        """
        with turn_to_open():
            accepted, message = super().checkParameterValues(parameters, context)
        if accepted:
            return accepted, message
        run = Run(self, parameters, context, QgsProcessingFeedback())
        unopened = [name for name in run.layers_given() if run.source(name) is None]
        for name in unopened:
            if not is_text_table(run, name):
                return False, why_unopened(run, name)
        stand_ins = dict.fromkeys(unopened, QgsVectorLayer("None", "table", "memory"))
        with turn_to_open():
            accepted, message = super().checkParameterValues({**parameters, **stand_ins}, context)
        return accepted, message

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """In the main thread, where the project's layers may be asked where they are stored."""
        with contextlib.suppress(Refusal):  # the run itself will say it
            self._repeat = Run(self, parameters, context, feedback).repeat
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        run = Run(self, parameters, context, feedback)
        run.watch = replace(run.watch, cancelled=lambda: UNLOADED.is_set() or feedback.isCanceled())
        if self._repeat:
            run.repeat = self._repeat
        try:
            run.watch.check()
            if self.NEEDS_SOLVER and packages.missing():
                raise Refusal(packages.advice())
            check_destinations(run)
            results = self.answer(run)
            self._done = run, results, self._describe(run, results)
        except Refusal as problem:
            message = with_labels(str(problem), self)
        except OSError as problem:
            message = str(problem)
        except Cancelled:
            message = "Cancelled. Nothing was written."
            if UNLOADED.is_set():
                message = "Cancelled, because Redoubt was unloaded or updated. Nothing was written."
        except MemoryError:
            message = "The computer ran out of memory. Try fewer points, facilities or losses."
        except Fault as fault:
            message = f"Redoubt's check of its own result failed, so nothing was written: {fault}. Please report this."
        except Exception:
            if not (message := packages.qgis_advice(more_of_scipy=True)):
                raise
        else:
            if "FINDING" in results:
                feedback.pushInfo(results["FINDING"])
            feedback.setProgress(100)
            return results
        raise QgsProcessingException(message)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """Hand the desktop what is left to do. Inside a model, even this is not in the main thread."""
        if self._done is None:
            return {}
        (run, results, metadata), self._done = self._done, None
        DESK.chores.emit(run.afterwards)
        loaded = [name for name in metadata if context.willLoadLayerOnCompletion(results[name])]
        if self.ID in DEFAULT_NAMES and (loaded or "OUTPUT_REPORT" in results):
            doubtful = bool(run.warnings) or results["STATUS"] != "optimal"
            report = results.get("OUTPUT_REPORT", "")
            finished = Finished(run.name, results["FINDING"], report, digest_of(report), doubtful, bool(loaded))
            for name in loaded:
                details = context.layerToLoadOnCompletionDetails(results[name])
                details.setPostProcessor(Placer(finished, name, metadata[name]))
            DESK.finished.emit(finished)
        return {}

    def _describe(self, run: Run, results: dict[str, Any]) -> dict[str, Any]:
        """Give an analysis's layers their metadata, and return it by output."""
        sinks = [one.name() for one in self.parameterDefinitions() if one.type() == "sink" and one.name() in results]
        metadata = {name: metadata_of(run, name, results) for name in sinks if self.ID in DEFAULT_NAMES}
        for name in metadata:
            describe(run, name, results[name], metadata[name])
        return metadata
