"""One match after another in a long series: what is left of it, and which match is next.

It may import `solvers` and what lies below that.
"""
