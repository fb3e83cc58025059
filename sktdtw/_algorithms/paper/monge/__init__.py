"""Shortest paths under decreases and rollbacks, on implicit Monge matrices.

The grid is cut into tiles of side b = ceil(sqrt(m)), and each tile is halved, again and again,
into `pieces`. A piece of h by w nodes has h + w + 1 inputs, the nodes just above it and to its
left, and h + w - 1 outputs, its own last row and column. Both are numbered by their diagonals,
from 0 at the lower left. For h = 2 and w = 3:

    inputs   2 3 4 5     outputs
             1 . . .                . . 4
             0 . . .                1 2 3

So input u reaches output v exactly if -h <= v - u <= w. Paths between them cross like chords,
which makes the matrix D[u, v] of their costs Monge.

None of the `matrices` is stored. A decrease at x can only replace D[u, v] by
to_node[u] + from_node[v], the cost of going through x, and does so on one interval of each row. So
`updates` record the two vectors once, and tag those intervals in a segment tree for each row. An
update reads O(b log b) entries, a query of the `graph` that many for each tile, and reading one
takes O(log b).
"""
