"""The nearest curves to a query, with few pairs solved.

It may import `sieve`, `solvers` and what lies below them.
"""
