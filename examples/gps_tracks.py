"""Recognise a manoeuvre anywhere on Earth, from a long table of generated GPS fixes."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from strokes import generate_strokes

from sktdtw import KNeighborsTDTWClassifier
from sktdtw.plotting import plot_neighbors
from sktdtw.preprocessing import CurveResampler, LonLatProjector, curves_from_frame


def generate_fixes():
    """Tracks a kilometre across, in shuffled rows. One harbour lies on the date line."""
    harbours = [(-74.0, 40.6), (180.0, -16.8), (15.6, 78.2)]
    tracks = []
    for vessel, (stroke, manoeuvre) in enumerate(zip(*generate_strokes(60), strict=True)):
        lon, lat = harbours[vessel % len(harbours)]
        east, north = (stroke - stroke.mean(axis=0)).T / 111  # degrees, at 111 km each
        columns = {
            "vessel": vessel,
            "time": pd.date_range("2024-05-01", periods=len(stroke), freq="min"),
            "lon": (lon + east / np.cos(np.radians(lat)) + 180) % 360 - 180,
            "lat": lat + north,
            "manoeuvre": manoeuvre,
        }
        tracks.append(pd.DataFrame(columns))
    return pd.concat(tracks).sample(frac=1, random_state=0)


fixes = generate_fixes()  # or pd.read_csv("fixes.csv")
tracks, ids = curves_from_frame(fixes, id="vessel", coords=["lon", "lat"], time="time")
labels = fixes.groupby("vessel")["manoeuvre"].first().loc[ids].to_numpy()

model = make_pipeline(LonLatProjector(), CurveResampler(), KNeighborsTDTWClassifier(3))
print(f"{len(fixes)} generated fixes make {len(tracks)} tracks.")
print(f"Cross-validated accuracy: {cross_val_score(model, tracks, labels).mean():.2f}")

ax = plot_neighbors(model.fit(tracks[1:], labels[1:]), tracks[0], labels=labels[1:])
ax.set_title("A generated track and its neighbours, with distances in metres")
Path("build").mkdir(exist_ok=True)
ax.figure.savefig("build/gps_tracks.png")
print("One track and its neighbours are drawn in build/gps_tracks.png.")
