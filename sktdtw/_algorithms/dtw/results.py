"""The row of float64 in which a solved pair is reported."""

#: The places in a row. The translation fills the rest.
DISTANCE, LOWER_BOUND, CERTIFIED, TRANSLATION = range(4)
