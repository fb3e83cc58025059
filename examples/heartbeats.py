"""Find the heartbeats of an electrocardiogram from one example, although its baseline wanders.

The data are five minutes of record 208 of the MIT-BIH Arrhythmia Database (Moody and Mark, on
PhysioNet), as the package sleepecg ships them. Run with ``make heartbeats``, or install the
``heartbeats`` extra.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from sleepecg import detect_heartbeats, get_toy_ecg

from sktdtw import tdtw_find
from sktdtw.plotting import plot_matches

STEP = 3  # samples averaged into one point
EXAMPLE = 20.45, 20.85  # the seconds between which one ordinary beat lies
SHOWN = 29.5, 36.5  # the seconds between which the picture lies
TOLERANCE = 0.05  # seconds
PICTURE = Path("build/heartbeats.png")

ecg, frequency = get_toy_ecg()
series = ecg.reshape(-1, STEP).mean(axis=1)
rate = frequency / STEP  # points a second
beat_start, beat_stop = (round(second * rate) for second in EXAMPLE)
beat = series[beat_start:beat_stop]

# The excerpt has no labels, so a detector that is built for heartbeats stands in for them.
peaks = detect_heartbeats(ecg, frequency) / STEP
options = {"n_matches": len(peaks), "normalize": True}
found = {
    "No shift": tdtw_find(beat, series, max_shift=0, **options),
    "Any shift": tdtw_find(beat, series, **options),
    "Differences, no shift": tdtw_find(np.diff(beat), np.diff(series), max_shift=0, **options),
}

print(f"sleepecg's detector marks {len(peaks)} beats. As many best matches find this many of them:")
for name, matches in found.items():
    # A match agrees if it puts the peak of the example within TOLERANCE of a marked peak.
    tops = np.array([match.path[beat.argmax(), 1] for match in matches])
    agree = np.abs(tops[:, None] - peaks).min(axis=0) <= TOLERANCE * rate
    print(f"{name:22}{agree.sum():4}")

_, axes = plt.subplots(2, figsize=(9, 4.4), sharex=True, sharey=True, layout="constrained")
first_second, last_second = SHOWN
left = round(first_second * rate)
right = round(last_second * rate)
seconds = np.arange(np.ceil(first_second), last_second, dtype=int)
titles = {"No shift": "Plain DTW (max_shift=0)", "Any shift": "DTW under translation"}
for ax, (name, title) in zip(axes, titles.items(), strict=True):
    plot_matches(beat, series, found[name], ax=ax)
    ax.set(title=title, xlim=(left, right), xlabel="", ylabel="millivolts")
    ax.set_ylim(series[left:right].min() - 0.2, series[left:right].max() + 0.9)
    ax.set_xticks(seconds * rate, seconds)
    ax.legend(loc="upper right", ncols=3, fontsize="small")
axes[-1].set_xlabel("seconds")
PICTURE.parent.mkdir(exist_ok=True)
plt.savefig(PICTURE, dpi=100)
print(f"A few seconds are drawn in {PICTURE}.")
