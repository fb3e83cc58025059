"""The time and memory of a spotter's stream, against searching a ring buffer at every point.

Prints Markdown tables for docs/performance.md. All data are generated, but for the skeletons.
"""

import pickle
import time
import warnings
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from sklearn.exceptions import ConvergenceWarning

from benchmarks.common import data_folder, duration, figure, load_split, print_machine, print_table
from benchmarks.spotter_accuracy import assemble
from sktdtw import TDTWSpotter, tdtw_distance, tdtw_find

N_TEMPLATES, LENGTH, DIMS = 12, 60, 3
THRESHOLD = 0.3
N_POINTS = 20_000  # of the timed stream
EVERY = 200  # points from one gesture to the next
SAMPLED = 97  # the ring buffer is timed at every so many points, which meets every phase
LONG, PARTS, PUSH = 10_000_000, 10, 1000  # the long stream, and how it is cut
LONG_DELAY = 200
N_SKELETONS, N_FRAMES = 30, 2000  # the templates, and the frames that are pushed


def motion(rng, n_points):
    """A smooth random path, as of a hand."""
    return gaussian_filter1d(rng.normal(size=(n_points, DIMS)), 4, axis=0).cumsum(axis=0)


def recording(rng, templates, n_points):
    """Slow wandering with noise, and one of the templates at a pace of its own every so often."""
    steps = np.diff(motion(rng, n_points + 1), axis=0) / 3
    for start in range(EVERY // 2, n_points - EVERY // 2 + 1, EVERY):
        template = templates[rng.integers(len(templates))]
        at = np.linspace(0, LENGTH - 1, rng.integers(LENGTH * 3 // 4, LENGTH * 4 // 3))
        gesture = np.column_stack([np.interp(at, np.arange(LENGTH), x) for x in template.T])
        steps[start : start + len(at) - 1] = np.diff(gesture, axis=0)
    return steps.cumsum(axis=0) + rng.normal(0, 0.02, steps.shape)


def time_pushes(stream, points):
    """The seconds of each push of one point, and the number of events."""
    seconds, n_events = [], 0
    for point in points:
        start = time.perf_counter()
        n_events += len(stream.push([point]))
        seconds.append(time.perf_counter() - start)
    return np.array(seconds), n_events


def spread(template):
    """The least sum of distances to one point, which is the distance from standing still."""
    return tdtw_distance(template, np.zeros((1, DIMS)))


def time_ring_buffer(templates, points, max_shift):
    """The mean seconds a point of `tdtw_find` for each template, on room for the longest match."""
    radii = [THRESHOLD * spread(template) for template in templates]
    seconds = []
    for now in range(2 * LENGTH, len(points), SAMPLED):
        ring = points[now - 2 * LENGTH + 1 : now]
        start = time.perf_counter()
        for template, radius in zip(templates, radii, strict=True):
            tdtw_find(template, ring, radius=radius, max_shift=max_shift)
        seconds.append(time.perf_counter() - start)
    return np.mean(seconds[1:])  # the first may compile


def speed_rows(templates, points):
    steps = [np.diff(template, axis=0) for template in templates]
    on_points = time_ring_buffer(templates, points, max_shift=None)
    on_steps = time_ring_buffer(steps, np.diff(points, axis=0), max_shift=0)
    still = np.broadcast_to(points[0], points.shape)
    for name, params, given, ring in [
        ("Points", {}, points, on_points),
        ("Steps", {"compare": "steps"}, points, on_steps),
        ("Steps, `n_points=32`", {"compare": "steps", "n_points": 32}, points, None),
        ("The same, standing still", {"compare": "steps", "n_points": 32}, still, None),
        ("Directions", {"compare": "directions"}, points, None),
    ]:
        stream = TDTWSpotter(THRESHOLD, **params).fit(templates).stream()
        seconds, n_events = time_pushes(stream, given)
        mean = seconds.mean()
        peer = [duration(ring), f"1/{figure(ring / mean)}"] if ring else ["", ""]
        yield name, n_events, duration(mean), duration(np.quantile(seconds, 0.999)), *peer


def skeleton_rows(folder, n_frames=N_FRAMES):
    """Training gestures are the templates, and the test gestures are assembled into a recording."""
    train, labels, test, truth = load_split(folder, "kinect")
    chosen = np.argsort(np.arange(len(train)) % 2, kind="stable")[:N_SKELETONS]  # no second takes
    templates = [train[k].reshape(-1, 21, 3) for k in chosen]
    frames = assemble(test, truth)[0][:n_frames].reshape(-1, 21, 3)
    means = []
    for compare in "points", "directions":
        stream = TDTWSpotter(compare=compare).fit(templates, labels[chosen]).stream()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # points, in 63 coordinates
            seconds, n_events = time_pushes(stream, frames)
        means.append(seconds.mean())
        times = duration(seconds.mean()), duration(np.quantile(seconds, 0.999))
        yield compare.capitalize(), n_events, *times, f"1/{figure(means[0] / means[-1])}"


def resident_megabytes():
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if "VmRSS" in line) / 1e3


def long_rows(templates, points):
    """Push the same points round and round. Resampling and steps keep the most state."""
    spotter = TDTWSpotter(THRESHOLD, compare="steps", n_points=32).fit(templates)
    stream = spotter.stream(LONG_DELAY)
    pushes = cycle(np.split(points, len(points) // PUSH))
    n_events = 0
    for _ in range(PARTS):
        start = time.perf_counter()
        for push in islice(pushes, LONG // PARTS // PUSH):
            n_events += len(stream.push(push))
        per_point = (time.perf_counter() - start) / (LONG // PARTS)
        sizes = f"{resident_megabytes():.1f} MB", f"{len(pickle.dumps(stream)) / 1e3:.1f} kB"
        yield f"{stream.n_pushed:,}", f"{n_events:,}", duration(per_point), *sizes


def main():
    folder = data_folder(__doc__) / "more"
    print_machine("sktdtw", "numpy", "numba")
    rng = np.random.default_rng(0)
    templates = [motion(rng, LENGTH) for _ in range(N_TEMPLATES)]
    points = recording(rng, templates, N_POINTS)

    print(f"\n### One point a push, with {N_POINTS // EVERY} gestures")
    header = ["Compared", "Events", "A push", "Slowest in 1,000", "Ring buffer", "Ratio"]
    print_table(header, speed_rows(templates, points))
    if (folder / "kinect.npz").exists():
        print("\n### One frame of a skeleton a push")
        header = ["Compared", "Events", "A push", "Slowest in 1,000", "Ratio"]
        print_table(header, skeleton_rows(folder))
    print("\n### A long stream, with one of the templates")
    header = ["Points", "Events", "A point", "Resident memory", "Pickled"]
    print_table(header, long_rows(templates[:1], points))


if __name__ == "__main__":
    main()
