"""Draw poses.png: generated strokes under a scale and a rotation, where they help and hurt."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sktdtw import tdtw_alignment


def six(n_points):
    """A stroke that spirals inwards from the top, as complex numbers."""
    times = np.linspace(0, 1, n_points)
    radius = 0.55 + 1.5 * (1 - times) ** 4
    return radius * np.exp(1j * np.pi * (0.4 + 2.55 * times))


def as_points(stroke):
    return np.column_stack([stroke.real, stroke.imag])


a = as_points(six(30))
larger_and_tilted = as_points(1.4 * np.exp(-1j * np.radians(42)) * six(26))
nine = as_points(-six(26))
panels = {
    "Shift alone": (larger_and_tilted, {}),
    "max_scale=2": (larger_and_tilted, {"max_scale": 2}),
    "max_rotation=45": (larger_and_tilted, {"max_rotation": 45}),
    "Both": (larger_and_tilted, {"max_scale": 2, "max_rotation": 45}),
    "A 9, at any angle": (nine, {"max_rotation": 180}),
}

figure, axes = plt.subplots(1, 5, figsize=(11, 3), sharex=True, sharey=True, layout="constrained")
for ax, (name, (b, options)) in zip(axes, panels.items(), strict=True):
    found = tdtw_alignment(a, b, **options)
    laid = found.apply(b)
    for i, j in found.path:
        ax.plot(*np.transpose([a[i], laid[j]]), color="0.7", linewidth=0.6)
    if options:
        ax.plot(*b.T, "--", color="C1", alpha=0.35)
    ax.plot(*a.T, ".-", color="C0")
    ax.plot(*laid.T, ".-", color="C1")
    ax.set(title=f"{name}: {found.distance:.1f}", aspect="equal", xticks=[], yticks=[])
    ax.set_xlabel(f"scale {found.scale:.2f}, rotation {found.rotation:.0f}°")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
