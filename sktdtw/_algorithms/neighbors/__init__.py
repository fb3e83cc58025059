"""The nearest curves to a query, with few pairs solved.

`nearest.py` screens and solves the candidates that it is handed, the likeliest first, and keeps the
best on a `shortlist.py`. For a classifier, `votes.py` lets it stop once the label is certain.

In a small search the candidates come from `scan.py`, which only sorts them by their `sketches.py`.
In a large one they come from `walk.py`, which goes down the tree of `index.py` with an `agenda.py`,
and drops each group and each curve that `sifting.py` proves too far. `tree.py` and `tubes.py` build
that tree, when `cache.py` finds that it pays. Under a scale or a rotation, `guesses.py` compares
the sketches. Curves with many fixed coordinates are bounded by their `outlines.py` first.
`rivals.py` puts the centres of k-means through the same sieve.

`_execution/costs.py` decides whether a search is small or large.

It may import `sieve`, `solvers` and what lies below them.
"""
