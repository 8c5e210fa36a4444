"""The road matrix by QGIS's own graph builder and Dijkstra:  rival_qgis.py DEMAND FACILITIES ROADS OUTPUT.npy"""

import json
import sys
import time

import numpy as np
from qgis.analysis import QgsGraphAnalyzer, QgsGraphBuilder, QgsNetworkDistanceStrategy, QgsVectorLayerDirector
from qgis.core import QgsApplication, QgsVectorLayer


def matrix(demand, facilities, roads):
    points = [feature.geometry().asPoint() for layer in (demand, facilities) for feature in layer.getFeatures()]
    director = QgsVectorLayerDirector(roads, -1, "", "", "", QgsVectorLayerDirector.Direction.DirectionBoth)
    director.addStrategy(QgsNetworkDistanceStrategy())
    builder = QgsGraphBuilder(roads.crs())
    tied, graph = director.makeGraph(builder, points), builder.graph()
    vertices, count = [graph.findVertex(point) for point in tied], demand.featureCount()
    access = np.array([builder.distanceArea().measureLine(point, on_road) for point, on_road in zip(points, tied)])
    columns = [np.array(QgsGraphAnalyzer.dijkstra(graph, start, 0)[1])[vertices[:count]] for start in vertices[count:]]
    return (np.column_stack(columns) + access[:count, None] + access[count:]) / 1000


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    layers = [QgsVectorLayer(source) for source in sys.argv[1:4]]
    started = time.perf_counter()
    costs = matrix(*layers)
    print(json.dumps({"results": {"SOLVE_SECONDS": time.perf_counter() - started}}))
    np.save(sys.argv[4], costs)
    del layers
    application.exitQgis()
