"""A cheap lower bound in 16-bit integers, which rules much out before the solver sees it.

It answers one question: does the query cost more than a cutoff against a row of *regions*, at
every pose in a box? A region is a range along each coordinate. A curve's regions are its
points, and an envelope's are wider. docs/internals/pruning.md has the proof.

Points have *coordinates*, and a box of poses has *axes*. Axis k shifts coordinate k, and is flat
if that is fixed. An axis for the scale and one for the angle may follow: see `poses.py`.

`rules_out` in `search.py` gives the answer, by the sweeps of `sweep.py`. Its callers only place the
curves and find a first box: `pieces.py` for a series, and `neighbors/sifting.py` for whole curves.

It may import `solvers` and what lies below that.
"""
