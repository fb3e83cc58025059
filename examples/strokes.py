"""Generated pen strokes for the other examples."""

import numpy as np

# Each shape as a path through the complex plane, for t from 0 to 1.
SHAPES = {
    "arch": lambda t: t + 0.6j * np.sin(np.pi * t),
    "circle": lambda t: 0.5 * np.exp(2j * np.pi * t),
    "tick": lambda t: t + 1j * abs(t - 0.25),
    "wave": lambda t: t + 0.3j * np.sin(2 * np.pi * t),
}


def generate_strokes(n_strokes, sizes=(0.9, 1.1)):
    """Return strokes of unequal length, pace and size, scattered over the plane, and labels."""
    rng = np.random.default_rng(0)
    labels = np.resize(list(SHAPES), n_strokes)
    strokes = []
    for label in labels:
        n_points = rng.integers(20, 40)
        pace = rng.uniform(0.7, 1.4)  # above 1 the pen starts slowly, and below 1 it ends slowly
        times = np.linspace(0, 1, n_points) ** pace
        path = SHAPES[label](times)
        shaky = np.column_stack([path.real, path.imag]) + rng.normal(0, 0.02, (n_points, 2))
        size = rng.uniform(*sizes)
        place = rng.uniform(-100, 100, 2)
        strokes.append(shaky * size + place)
    return strokes, labels
