"""A mouse and a keyboard for the window of examples/draw.py."""

import runpy
from pathlib import Path

import numpy as np
from matplotlib.backend_bases import KeyEvent, MouseEvent

TIMES = np.linspace(0, 1, 40)
SHAPES = {
    "square": np.c_[np.cos(2 * np.pi * TIMES), np.sin(2 * np.pi * TIMES)].clip(-0.7, 0.7),
    "check": np.c_[2 * TIMES - 1, 2 * abs(TIMES - 0.3) - 0.7],
    "wave": np.c_[2 * TIMES - 1, 0.5 * np.sin(4 * np.pi * TIMES)],
}


def open_pad():
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / "draw.py"))["Pad"]()


def send_mouse(pad, name, point):
    canvas = pad.figure.canvas
    canvas.callbacks.process(name, MouseEvent(name, canvas, *pad.ax.transData.transform(point), 1))


def drag(pad, points):
    send_mouse(pad, "button_press_event", points[0])
    for point in points[1:]:
        send_mouse(pad, "motion_notify_event", point)
    send_mouse(pad, "button_release_event", points[-1])


def draw(pad, name, rng):
    """Draw a shape with a generated wobble, at a random size and place."""
    wobble = rng.normal(0, 0.015, (len(TIMES), 2)).cumsum(axis=0)
    centre = rng.normal((0.75, 0.5), 0.04)
    drag(pad, centre + rng.uniform(0.25, 0.35) * (SHAPES[name] + wobble))


def press(pad, *keys):
    canvas = pad.figure.canvas
    for key in keys:
        canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", canvas, key))


def teach(pad, rng):
    """Give two examples of each shape."""
    for name in [*SHAPES, *SHAPES]:
        draw(pad, name, rng)
        press(pad, *name, "enter")
