"""Average curves and k-means.

`fits` puts the steps together. `sample` prepares the curves, `starts` picks the first centres, and
`clusters` holds the state that each step improves. `averaging` moves the centres, with the help of
`medians`. All pairs of a centre and a curve go through `rounds`, which the layer above implements
by running `matches` on its workers. It may import `solvers` and what lies below that.
"""
