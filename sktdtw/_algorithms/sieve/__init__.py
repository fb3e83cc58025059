"""A cheap lower bound in 16-bit integers, which rules much out before the solver sees it.

It may import `solvers` and what lies below that.
"""
