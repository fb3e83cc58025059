"""The algorithms of Bringmann, Kisfaludi-Bak, Künnemann, Marx and Nusser (SoCG 2022).

Start at `methods`. Its search asks one of the `deciders`, which lays a grid of `candidates`. Then
it either runs plain DTW at each, or a `traversal` that feeds a `structure`, the plain one or
`monge`. Before any of that, `work` refuses a call that would take hours.

docs/internals/algorithms.md sets each result of the paper beside its file. Throughout, the pair
is loaded: n >= m, and both curves start at 0, so the translation 0 aligns their first points.
It may import `solvers` and what lies below that.
"""
