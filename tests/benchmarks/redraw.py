"""Redraw some output files as QGIS's map would, and print how long it took: redraw.py PICTURE LAYER..."""

import json
import os
import sys
import time

from qgis.core import QgsApplication, QgsMapRendererParallelJob, QgsMapSettings, QgsVectorLayer
from qgis.PyQt.QtCore import QSize

application = QgsApplication([], False)
application.initQgis()
layers = [QgsVectorLayer(path) for path in sys.argv[2:]]
settings = QgsMapSettings()
settings.setLayers(layers)
settings.setDestinationCrs(layers[0].crs())
settings.setOutputSize(QSize(1400, 1000))
settings.setExtent(settings.fullExtent())
for _ in range(2):  # the first also loads the fonts
    job, started, spent = QgsMapRendererParallelJob(settings), time.perf_counter(), time.process_time()
    job.start()
    job.waitForFinished()
seconds = {"SECONDS": time.perf_counter() - started, "CPU_SECONDS": time.process_time() - spent}
job.renderedImage().save(sys.argv[1])
print(json.dumps({"results": seconds}), flush=True)
os._exit(0)  # QGIS can crash on the way out
