"""The frame of a saved web page. Its policy lets it fetch nothing, and run only its own script."""

from base64 import b64encode
from collections.abc import Iterable
from hashlib import sha256
from html import escape
from importlib.resources import files

from flowtrim.model.text import plain
from flowtrim.reports.html.markup import text

_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>
{style}</style>
</head>
<body>
<h1>{heading}</h1>
<main>
{sections}
</main>
{script}
</body>
</html>
"""


def document(title: str, sections: Iterable[str], *, style: str = "", script: str = "") -> str:
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    if script:
        policy += f"; script-src 'sha256-{b64encode(sha256(script.encode()).digest()).decode()}'"
    return _PAGE.format(
        policy=policy,
        title=escape(plain(title)),
        heading=text(title),
        style=files(__package__).joinpath("document.css").read_text("utf-8") + style,
        sections="\n".join(sections),
        script=f'<script type="module">{script}</script>' if script else "",
    )


def section(heading: str, content: str, *, kind: str = "") -> str:
    """`content` is HTML. Sections stand side by side where there is room, unless `kind`, their
    class in the style sheet, makes them wide."""
    attribute = f' class="{kind}"' if kind else ""
    return f"<section{attribute}><h2>{text(heading)}</h2>\n{content}</section>"
