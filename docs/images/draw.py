"""Draw draw.png. Run it from the root of the project, as `python -m docs.images.draw`."""

from pathlib import Path

import numpy as np

from tests import drawing

rng = np.random.default_rng(0)
pad = drawing.open_pad()
drawing.teach(pad, rng)
drawing.draw(pad, "wave", rng)
pad.figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
