"""The algorithms of Bringmann, Kisfaludi-Bak, Künnemann, Marx and Nusser (SoCG 2022).

Start at `methods`. It runs `exact_l1`, or a `bisection` over one of the `deciders`. A decider lays
a grid of `candidates` and keeps its `dense_boxes`. Then it either runs a `scan` of plain DTW over
them, or a `traversal` that feeds a `structure`: `rescan` or `monge`. Before any of that, `work`
refuses a call that would take hours.

docs/algorithms.md sets each result of the paper beside its file. Throughout, the pair is loaded:
n >= m, and both curves start at 0, so the translation 0 aligns their first points.
It may import `solvers` and what lies below that.
"""
