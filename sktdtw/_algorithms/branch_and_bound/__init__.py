"""The search over poses: boxes, their lower bounds, and the order in which to split them.

docs/internals/default-solver.md has the proofs. It may import `dtw` and what lies below that.
It reaches the kinds of motion only through `dtw.motion`.
"""
