"""Draw events.png: the generated recording of docs/spotting.md, and what a spotter finds in it."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sktdtw.plotting import plot_events

HERE = Path(__file__).parent

page = (HERE.parent / "spotting.md").read_text(encoding="utf-8")
sample = {}
exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], sample)

recording, _ = sample["perform"](["hook", "circle", "zigzag", "circle", "hook", "zigzag"], seed=3)
recording[290:310] = np.nan
frame = pd.DataFrame(recording, columns=["x", "y"])
plot_events(frame, sample["spotter"].find(frame))
plt.savefig(HERE / "events.png", dpi=90)
