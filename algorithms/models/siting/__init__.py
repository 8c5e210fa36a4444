"""Where to build and what to harden, so that service is best after the worst losses.

`problem` states the problem, `study` answers it, and `methods` chooses between two searches:

- `bisection`, for the longest trip. It poses a `cover` for each radius, which `feasibility` decides with the help of
  `cover_search` and `cover_tree`.
- `branch_and_cut`, for sums. `interchange` finds incumbents, and `benders_tree` proves them with `benders_cuts` from
  the `subproblem`.

Both trees solve the same `master` problem, and use the same `branching` on `regions`.
"""
