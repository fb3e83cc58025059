"""One pair of curves: its norms, its paths, DTW at one pose, and descent from there.

It may import `compiler` and `options`.
"""
