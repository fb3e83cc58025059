"""Average curves and k-means.

`fits` puts the steps together. `sample` prepares the curves, `starts` picks the first centres, and
`clusters` holds the state that each step improves. `averaging` (with `medians` and `geometric`) or
`medoids` moves the centres within their clusters, and `relocation` moves one out of its own. All
pairs of a centre and a curve go through `rounds`, which the layer above implements by running
`matches` and `assignment` on its workers. It may import `neighbors` and what lies below that.
"""
