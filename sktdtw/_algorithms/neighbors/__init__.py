"""The nearest curves to a query, with few pairs solved.

`nearest.py` screens and solves the candidates that it is handed, the likeliest first. In a small
search they come from `scan.py`, which only sorts them by their `sketches.py`. In a large one they
come from `walk.py`, which goes down the tree of `index.py` and drops each group and each curve
that `sifting.py` proves too far. `tree.py` and `tubes.py` build that tree, when `cache.py` finds
that it pays. Under a scale or a rotation, `guesses.py` compares the sketches.

`_walk_pays`, in `_execution/neighbor_search.py`, decides whether a search is small or large.

It may import `sieve`, `solvers` and what lies below them.
"""
