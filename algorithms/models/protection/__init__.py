"""One search over protection plans, for any `System`. docs/models/search.md describes the method.

search           the entry point: the best plan, a quick one, a plan's worst case, and equally good plans
methods          which trees search for a given system, and why
rounds           how those trees take turns
tree             what the trees share, and branch and bound over the known losses
branch_and_cut   branch and cut, over one of two master problems:
  master           the least cost that the Benders cuts allow
  covers           the least money that meets the cover inequalities
adversary        the subproblem: a plan's worst loss, and all that was learnt about losses so far
pool, cuts       the known losses, and the known Benders cuts
lazy_rows        the LP behind both master problems
enumeration      the published method for a certain number of losses
uncertain        the published methods for an uncertain number
"""
