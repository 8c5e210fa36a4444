"""PySAL spopt on HiGHS, in a venv of its own:  rival_spopt.py COSTS.npy FACILITIES [WEIGHTS.npy [RADIUS]]

It solves the p-center; with weights the p-median; and with a radius too, maximal covering.
"""

import json
import sys
import time

import numpy as np
import pulp
from spopt.locate import MCLP, PCenter, PMedian


def least_cost(costs, facilities, weights=None, radius=None):
    if weights is None:
        model = PCenter.from_cost_matrix(costs, facilities)
    elif radius is None:
        model = PMedian.from_cost_matrix(costs, weights, facilities)
    else:
        model = MCLP.from_cost_matrix(costs, weights, radius, facilities)
    objective = model.solve(pulp.HiGHS(msg=False, gapRel=0), results=False).problem.objective.value()
    return objective if radius is None else weights.sum() - objective


if __name__ == "__main__":
    given = [read(text) for read, text in zip((np.load, int, np.load, float), sys.argv[1:])]
    started = time.perf_counter()
    cost = least_cost(*given)
    print(json.dumps({"results": {"SOLVE_SECONDS": time.perf_counter() - started, "WORST_COST": cost}}))
