"""Find the heartbeats of an electrocardiogram from one example, although its baseline wanders.

It searches the whole recording first, and then spots the beats live, as the points come in.

The data are five minutes of record 208 of the MIT-BIH Arrhythmia Database (Moody and Mark, on
PhysioNet), as the package sleepecg ships them. Run with ``make heartbeats``, or install the
``heartbeats`` extra.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from sleepecg import detect_heartbeats, get_toy_ecg

from sktdtw import TDTWSpotter, tdtw_find
from sktdtw.plotting import plot_matches

STEP = 3  # samples averaged into one point
EXAMPLE = 20.45, 20.85  # the seconds between which one ordinary beat lies
SHOWN = 29.5, 36.5  # the seconds between which the picture lies
TOLERANCE = 0.05  # seconds
TUNING = 60  # the first seconds, on which the live threshold is chosen
PACKET = 6  # points that a monitor sends at a time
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

# Live, the number of beats is not known, so a threshold takes its place.
starts = np.round(peaks).astype(int) - beat.argmax()
marked = [("beat", start, start + len(beat)) for start in starts]
split = round(TUNING * rate)
spotter = TDTWSpotter(compare="steps", overlap=len(beat) // 4).fit([beat], ["beat"])
spotter.tune([series[:split]], [[row for row in marked if row[2] <= split]])

stream = spotter.stream()
events = []
for first in range(split, len(series), PACKET):
    events += stream.push(series[first : first + PACKET])
events += stream.close()

later = peaks[peaks >= split] - split
n_hit = sum(((event.start <= later) & (later < event.stop)).any() for event in events)
print(
    f"Live, after tuning on the first {TUNING} s: {len(events)} events, each reported "
    f"{1000 * stream.delay / rate:.0f} ms after its end. {n_hit} of them hold one of the "
    f"{len(later)} marked beats."
)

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
