"""Draw a few examples with the mouse, name them, and see each new stroke labelled."""

import numpy as np
from matplotlib import pyplot

from sktdtw import CurveClassifier

NONE = "none of these"
SIMILARITY_STEP = 0.05
HELP = (
    "Draw with the mouse. To keep the stroke as an example, type its name and press Enter.\n"
    "Delete forgets the last example. Up and down make the model stricter and less strict."
)


class Pad:
    """The window, and the examples that were drawn in it."""

    def __init__(self):
        self.model = CurveClassifier(min_similarity=0.25, outlier_label=NONE)
        self.examples = []
        self.names = []
        self.stroke = []
        self.is_drawing = False
        self.typed = ""

        self.figure, self.ax = pyplot.subplots(figsize=(7, 5), layout="constrained")
        self.ax.set(xlim=(0, 1.5), ylim=(0, 1), aspect="equal", xticks=[], yticks=[])
        self.figure.supxlabel(HELP, size="small")
        (self.nearest_line,) = self.ax.plot([], [], color="0.8", linewidth=6)
        (self.stroke_line,) = self.ax.plot([], [], color="C0", linewidth=2)

        canvas = self.figure.canvas
        # Or typing an s would save the figure, and a q close it.
        canvas.mpl_disconnect(canvas.manager.key_press_handler_id)
        canvas.mpl_connect("button_press_event", self.on_press)
        canvas.mpl_connect("motion_notify_event", self.on_move)
        canvas.mpl_connect("button_release_event", self.on_release)
        canvas.mpl_connect("key_press_event", self.on_key)
        self.show("Draw a stroke")

    def on_press(self, event):
        if event.inaxes is self.ax:
            self.is_drawing = True
            self.stroke = []
            self.nearest_line.set_data([], [])
            self.on_move(event)

    def on_move(self, event):
        if self.is_drawing and event.inaxes is self.ax:
            self.stroke.append((event.xdata, event.ydata))
            self.stroke_line.set_data(*np.transpose(self.stroke))
            self.figure.canvas.draw_idle()

    def on_release(self, event):
        if self.is_drawing:
            self.is_drawing = False
            self.label()

    def on_key(self, event):
        if event.key == "enter" and self.stroke and self.typed.strip():
            self.keep_example()
        elif event.key == "delete" and self.examples:
            self.forget_example()
        elif event.key in ("up", "down"):
            step = SIMILARITY_STEP if event.key == "up" else -SIMILARITY_STEP
            self.model.set_params(min_similarity=np.clip(self.model.min_similarity + step, 0, 1))
            self.label()
        elif event.key == "backspace":
            self.typed = self.typed[:-1]
            self.show()
        elif event.key and len(event.key) == 1:
            self.typed += event.key
            self.show()

    def keep_example(self):
        self.examples.append(np.array(self.stroke))
        self.names.append(self.typed.strip())
        self.model.fit(self.examples, self.names)
        self.stroke = []
        self.typed = ""
        self.show(f"Kept as {self.names[-1]}")

    def forget_example(self):
        self.examples.pop()
        name = self.names.pop()
        if self.examples:
            self.model.fit(self.examples, self.names)
        self.show(f"Forgot the last {name}")

    def label(self):
        """Label the stroke, and lay the nearest example under it."""
        if not self.stroke or len(set(self.names)) < 2:
            self.show("Give examples of two or more names")
            return
        X = [np.array(self.stroke)]
        (name,) = self.model.predict(X)
        (similarity,) = self.model.score_samples(X)
        if name != NONE:
            name = f"{name}: {self.model.predict_proba(X).max():.0%}"
        _, [[nearest]] = self.model.kneighbors(X)
        example = self.examples[nearest]
        self.nearest_line.set_data(*(example - example.mean(axis=0) + X[0].mean(axis=0)).T)
        self.show(f"{name} (similarity {similarity:.2f})")

    def show(self, title=None):
        if title is not None:
            self.ax.set_title(title, parse_math=False)
        counts = [f"{name} ({self.names.count(name)})" for name in sorted(set(self.names))]
        status = (
            f"Name: {self.typed}_\nExamples: {', '.join(counts) or 'none'}. "
            f"Least similarity: {self.model.min_similarity:.2f}"
        )
        self.ax.set_xlabel(status, parse_math=False)
        self.figure.canvas.draw_idle()


if __name__ == "__main__":
    pad = Pad()  # matplotlib alone would not keep it alive
    pyplot.show()
