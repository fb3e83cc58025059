"""Draw alignment.png, the picture of distance.md, from two generated strokes."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sktdtw.plotting import plot_alignment, plot_landscape


def stroke(times, width, height, slant):
    """A generated cursive loop, traced as `times` runs from 0 to 1."""
    angle = np.pi * (2 * times - 1)
    y = height * (1 + np.cos(angle))
    return np.column_stack([width * (0.45 * angle - np.sin(angle)) + slant * y, y])


rng = np.random.default_rng(0)
a = stroke(np.linspace(0, 1, 36), 1.0, 1.0, 0.05)
hesitant = np.concatenate([np.zeros(14), np.linspace(0, 1, 30)])
b = stroke(hesitant, 1.15, 0.86, 0.28) + rng.normal(0, 0.015, (len(hesitant), 2)) + (3.0, 1.4)

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3.5), layout="constrained")
left.plot(*a.T, ".-", label="a")
left.plot(*b.T, ".-", label="b")
left.annotate(
    "b pauses here",
    b[0],
    (10, -30),
    textcoords="offset points",
    size="small",
    arrowprops={"arrowstyle": "->"},
)
left.set_title("Two generated strokes")
left.set_aspect("equal", adjustable="datalim")
left.legend(fontsize="small")
plot_alignment(a, b, ax=middle)
plot_landscape(a, b, ax=right)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
