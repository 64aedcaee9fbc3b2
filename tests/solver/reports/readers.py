"""Reads back what a figure or a page shows."""

import json
from html.parser import HTMLParser


def bars(figure, kind):
    """The (machine, start, end) of each bar of a kind."""
    return {
        (round(path.vertices[:4, 1].mean()), path.vertices[0, 0], path.vertices[1, 0])
        for drawn in figure.findobj(lambda artist: artist.get_gid() == kind)
        for path in drawn.get_paths()
    }


def marked(figure, kind):
    return [x for line in figure.findobj(lambda a: a.get_gid() == kind) for x in line.get_xdata()]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.scripts, self.texts, self.rows = [], [], [], []
        self._open = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._open.append(tag)
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        while self._open.pop() != tag:
            pass

    def handle_data(self, text):
        (self.scripts if "script" in self._open else self.texts).append(text)
        if {"td", "th"} & set(self._open):
            self.rows[-1][-1] += text

    @property
    def data(self):
        return json.loads(self.scripts[0])

    def spans(self):
        return {
            layer["words"]: list(zip(layer["starts"], layer["ends"], strict=True))
            for layer in self.data["layers"]
        }
