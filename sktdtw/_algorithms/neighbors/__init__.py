"""The nearest curves to a query, with few pairs solved.

`nearest.py` screens and solves the candidates that it is handed, the likeliest first, or stops
once a vote is certain. A small search only sorts them. In a large one they come from `walk.py`,
which goes down the `tree.py` of an `index.py`, and drops each group and each curve that
`sifting.py` or `outlines.py` proves too far.

`_execution/costs.py` decides whether a search is small or large.

It may import `sieve`, `solvers` and what lies below them.
"""
