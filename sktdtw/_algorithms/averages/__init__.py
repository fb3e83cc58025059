"""Average curves and k-means.

`fits` puts the steps together. `sample` prepares the curves, `clusters` starts and holds the state
that each step improves, and `moves` moves the centres, by `medians`. All pairs of a centre and a
curve go through `rounds`. It may import `neighbors` and what lies below that.
"""
