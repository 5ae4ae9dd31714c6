"""Reads a diagram's SVG back as shapes and texts."""

import re
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from petrimaint.formats.net_file import read_source, source_from_mapping
from petrimaint.model.build import build_net

NETS = Path(__file__).parents[2] / "nets"
NOTATION = Path(__file__).with_name("notation.yaml")


def load(path, **settings):
    return build_net(read_source(path), settings=settings)


def build(**description):
    return build_net(source_from_mapping(description))


@cache
def text_width(text, size, bold):
    font = FontProperties(family="DejaVu Sans", size=size, weight="bold" if bold else "normal")
    return TextToPath().get_text_width_height_descent(text, font, ismath=False)[0]


def numbers(text):
    return np.array(re.findall(r"-?[\d.]+", text), dtype=float).reshape(-1, 2)


class Picture:
    def __init__(self, svg):
        self.root = ElementTree.fromstring(svg)
        self.parts = {group.get("id"): group for group in self.root.iterfind(".//{*}g")}

    def ids(self, noun):
        return {name.partition("-")[2] for name in self.parts if name.startswith(f"{noun}-")}

    def texts(self, name=None):
        part = self.parts[name] if name else self.root
        return [text.text for text in part.iterfind(".//{*}text")]

    def kind(self, name):
        return self.parts[name].get("class").split()[-1]

    def box(self, name):
        """Left, top, right and bottom of a node's symbol."""
        part = self.parts[name]
        if circles := part.findall("{*}ellipse"):
            x, y, radius = (float(circles[-1].get(key)) for key in ("cx", "cy", "rx"))
            return x - radius, y - radius, x + radius, y + radius
        corners = numbers(part.findall("{*}polygon")[-1].get("points"))
        return *corners.min(axis=0), *corners.max(axis=0)

    def nodes(self):
        return [name for name, part in self.parts.items() if part.get("data-path") is not None]

    def line(self, name):
        """Points along an arc."""
        controls = numbers(self.parts[name].find("{*}path").get("d"))
        t = np.linspace(0, 1, 60)[:, None]
        weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
        return np.vstack([weights @ controls[i : i + 4] for i in range(0, len(controls) - 1, 3)])

    def arcs(self):
        """Each arc as (tail, head, kind, label). Its ends are the symbols nearest to them."""

        def nearest(point):
            def distance(name):
                box = np.array(self.box(name))
                return np.hypot(*(point - point.clip(box[:2], box[2:])))

            return min(self.nodes(), key=distance).partition("-")[2]

        names = [f"arc-{number}" for number in self.ids("arc")]
        return {
            (*map(nearest, self.line(name)[[0, -1]]), self.kind(name), " ".join(self.texts(name)))
            for name in names
        }

    def overlaps(self):
        """The texts that touch another text, a symbol or an arc, by Matplotlib's font metrics."""
        boxes = []
        for name, part in self.parts.items():
            for text in part.findall("{*}text"):
                if text.get("text-anchor") == "start" and not name.startswith("subnet"):
                    x, y, size = (float(text.get(key)) for key in ("x", "y", "font-size"))
                    width = text_width(text.text, size, text.get("font-weight") == "bold")
                    boxes.append((text.text, (x, y - 0.75 * size, x + width, y + 0.2 * size)))
        symbols = [(name, self.box(name)) for name in self.nodes()]
        points = np.vstack([self.line(f"arc-{number}") for number in self.ids("arc")])
        found = []
        for position, (text, box) in enumerate(boxes):
            for other, (left, top, right, bottom) in boxes[:position] + symbols:
                if box[0] < right and left < box[2] and box[1] < bottom and top < box[3]:
                    found.append((text, other))
            if ((points > box[:2]) & (points < box[2:])).all(axis=1).any():
                found.append((text, "an arc"))
        return found
