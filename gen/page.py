"""Markdown as one HTML page that needs no other file. Any HTML in it stays text."""

import base64
import html
import re
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import unquote

_IMAGES = {"png": "png", "svg": "svg+xml", "jpg": "jpeg", "jpeg": "jpeg", "gif": "gif"}
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b; background: white;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
h2 { border-bottom: 1px solid #ccc; margin-top: 2.2rem; }
nav { columns: 15rem; background: #f5f7f9; padding: .7rem 1rem; }
nav a { display: block; color: #005a8c; text-decoration: none; }
table { border-collapse: collapse; margin: 1rem 0; display: block; overflow-x: auto; }
th, td { border: 1px solid #d5d5d5; padding: .2rem .6rem; text-align: left; }
th { background: #f5f7f9; }
code { font-size: .92em; overflow-wrap: break-word; }
pre { background: #f5f7f9; padding: .7rem 1rem; overflow-x: auto; }
img { max-width: 100%; height: auto; }
@media print { nav { display: none; }
  h2, h3 { break-after: avoid; } img, tr { break-inside: avoid; } }
"""


def _parser(read: Callable[[str], bytes | None]) -> Any:
    from markdown_it import MarkdownIt

    def image(renderer: Any, tokens: Sequence[Any], place: int, *_: object) -> str:
        name, words = unquote(tokens[place].attrs["src"]), html.escape(tokens[place].content)
        kind = _IMAGES.get(name.rpartition(".")[2].lower())
        if not kind or (content := read(name)) is None:
            return words
        encoded = base64.b64encode(content).decode()
        return f'<img alt="{words}" src="data:image/{kind};base64,{encoded}">'

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.add_render_rule("image", image)
    return parser


def html_fragment(markdown: str) -> str:
    """Without its images."""
    return str(_parser(lambda name: None).render(markdown))


def html_page(markdown: str, read: Callable[[str], bytes | None]) -> str:
    """`read` gives an image's content, or None to show its description."""
    parser = _parser(read)
    tokens = parser.parse(re.sub(r"^<!-- (begin|end) .* -->$", "", markdown, flags=re.M))
    title, links = "Datasheet", []
    for place, token in enumerate(tokens):
        if token.type == "heading_open" and token.tag in ("h1", "h2"):
            words = html.escape("".join(part.content for part in tokens[place + 1].children))
            token.attrs["id"] = f"section-{place}"
            title = words if not place else title
            links += [f'<a href="#section-{place}">{words}</a>'] * (token.tag == "h2")
    body = parser.renderer.render(tokens, parser.options, {})
    body = body.replace("<h2", f"<nav>{''.join(links)}</nav>\n<h2", 1)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title}</title>
<style>{_STYLE}</style>
</head>
<body>
{body}</body>
</html>
"""
