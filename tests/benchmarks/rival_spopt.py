"""The p-center by PySAL spopt on HiGHS, in a venv of its own:  rival_spopt.py COSTS.npy FACILITIES"""

import json
import sys
import time

import numpy as np
import pulp
from spopt.locate import PCenter

if __name__ == "__main__":
    costs, started = np.load(sys.argv[1]), time.perf_counter()
    model = PCenter.from_cost_matrix(costs, int(sys.argv[2])).solve(pulp.HiGHS(msg=False, gapRel=0), results=False)
    seconds = time.perf_counter() - started
    print(json.dumps({"results": {"SOLVE_SECONDS": seconds, "WORST_COST": model.problem.objective.value()}}))
