"""Names for what callers hand over.

Each is `Any` to a type checker: such things are recognised by their attributes, and the libraries
that make them are never imported.
"""

from typing import Any, TypeAlias

#: One curve in any form that docs/inputs.md lists, or something passed off as one.
GivenCurve: TypeAlias = Any
#: The same for a collection of curves.
GivenCurves: TypeAlias = Any
#: Anything with a length whose items can be visited in order: a list, an array, a Series.
Run: TypeAlias = Any
#: A DataFrame of pandas or polars.
Frame: TypeAlias = Any
#: One column of such a frame.
Series: TypeAlias = Any
#: The names of coordinates, in order.
Names: TypeAlias = tuple[str, ...]
