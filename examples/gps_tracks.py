"""From a long table of GPS fixes to a picture of the typical tracks.

Give the path of a CSV file with one fix a row. Without one, the fixes are generated.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import silhouette_score
from sklearn.pipeline import make_pipeline
from strokes import generate_strokes

from sktdtw import KMeansTDTW, tdtw_pairwise
from sktdtw.plotting import plot_clusters
from sktdtw.preprocessing import CurveResampler, CurveScaler, LonLatProjector, curves_from_frame

LEAST_SPAN = 100  # metres
WINDOW = 3  # limits the warping, which keeps the centres of loose clusters smoother
MOST_CLUSTERS = 8
MOST_JUDGED = 300  # tracks
KM_PER_DEGREE = 111


def generate_fixes():
    """60 tracks a kilometre across and 20 moored vessels, in shuffled rows and three harbours."""
    rng = np.random.default_rng(0)
    harbours = [(-74.0, 40.6), (180.0, -16.8), (15.6, 78.2)]
    voyages, _ = generate_strokes(60)
    moored = list(rng.normal(0, 0.005, (20, 30, 2)))
    tracks = []
    for vessel, kilometres in enumerate(voyages + moored):
        lon, lat = harbours[vessel % len(harbours)]
        east, north = (kilometres - kilometres.mean(axis=0)).T / KM_PER_DEGREE
        columns = {
            "id": vessel,
            "BaseDateTime": pd.date_range("2024-05-01", periods=len(east), freq="min"),
            "LON": (lon + east / np.cos(np.radians(lat)) + 180) % 360 - 180,
            "LAT": lat + north,
        }
        tracks.append(pd.DataFrame(columns))
    return pd.concat(tracks).sample(frac=1, random_state=0)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("csv", nargs="?", type=Path)
parser.add_argument(
    "--columns",
    nargs=4,
    metavar=("ID", "TIME", "LON", "LAT"),
    default=["id", "BaseDateTime", "LON", "LAT"],
    help="the names of these columns in the file (default: id BaseDateTime LON LAT)",
)
arguments = parser.parse_args()
vessel, time, *coords = arguments.columns

fixes = pd.read_csv(arguments.csv) if arguments.csv else generate_fixes()
tracks, _ = curves_from_frame(fixes, id=vessel, coords=coords, time=time)
print(f"{len(fixes):,} {'' if arguments.csv else 'generated '}fixes make {len(tracks):,} tracks.")

# The scaler would blow the GPS noise of a moored vessel up to the size of a voyage.
metres = LonLatProjector().fit_transform(tracks)
moving = [track for track in metres if np.ptp(track, axis=0).max() >= LEAST_SPAN]
print(f"{len(tracks) - len(moving):,} span under {LEAST_SPAN} m, and are left out.")
if len(moving) < 3:
    raise SystemExit("Too few tracks are left to cluster.")
X = make_pipeline(CurveResampler(), CurveScaler()).fit_transform(moving)

# The silhouette needs a full matrix, so it judges a sample.
judged = np.random.default_rng(0).permutation(len(X))[:MOST_JUDGED]
matrix = tdtw_pairwise([X[i] for i in judged], window=WINDOW)
models = {}
scores = {}
for k in range(2, min(MOST_CLUSTERS + 1, len(X))):
    models[k] = KMeansTDTW(k, n_init=3, window=WINDOW, random_state=0).fit(X)
    scores[k] = silhouette_score(matrix, models[k].labels_[judged], metric="precomputed")
    print(f"{k} clusters: silhouette {scores[k]:.2f}")
best = max(scores, key=scores.get)

figure = plot_clusters(models[best], X)[0].figure
Path("build").mkdir(exist_ok=True)
figure.savefig("build/gps_tracks.png")
print(f"The best is {best} clusters, drawn in build/gps_tracks.png.")
