"""Labelled events in a recording or a stream: what is compared, which matches are taken, and when.

Positions that are called `start` and `stop` count recorded points. It may import `series`,
`averages` and what lies below those.
"""
