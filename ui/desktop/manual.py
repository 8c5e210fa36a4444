"""The manual that ships, as web pages. Few computers know how to show Markdown, but Qt can convert it."""

from __future__ import annotations

import html
import os
import re
from functools import lru_cache
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingUtils
from qgis.PyQt.QtGui import QTextDocument

ROOT = Path(__file__).resolve().parent.parent.parent
FIRST = "README.md"


def address(page: str = FIRST) -> str:
    """The URL of a page. Without the desktop it is the Markdown's, since the web pages last only as long as QGIS."""
    if QgsApplication.platform() != "desktop":
        return (ROOT / page).as_uri()
    return (_converted() / page).with_suffix(".html").as_uri()


@lru_cache(maxsize=1)
def _converted() -> Path:
    """The folder of the web pages, which are written on first use."""
    folder = Path(QgsProcessingUtils.tempFolder()) / "redoubt-manual"
    write_manual(folder)
    return folder


def write_manual(folder: Path) -> None:
    """Write a web page for the README and for each page under docs/, each with links to all the others."""
    sources = [ROOT / FIRST, *sorted((ROOT / "docs").rglob("*.md"), key=lambda path: (len(path.parts), path))]
    texts = {path: path.read_text(encoding="utf-8") for path in sources}
    titles = {path: html.escape(text.partition("\n")[0].lstrip("# ")) for path, text in texts.items()}
    style = Path(__file__).with_name("manual.css").read_text(encoding="utf-8")
    for source, text in texts.items():
        contents = "".join(
            f'<a href="{Path(os.path.relpath(other, source.parent)).as_posix()}">{title}</a>'
            for other, title in titles.items()
        )
        body = _linked(f"<nav>{contents}</nav><main>{_body(text)}</main>", source)
        page = (folder / source.relative_to(ROOT)).with_suffix(".html")
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(
            f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>{titles[source]}</title>'
            f"<style>{style}</style>{body}</html>",
            encoding="utf-8",
        )


def _body(markdown: str) -> str:
    """Qt's HTML without its own fonts and margins, and with anchors on the headings."""
    document = QTextDocument()
    document.setMarkdown(re.sub(r"<!--.*?-->", "", markdown, flags=re.DOTALL))
    body = re.split(r"</?body[^>]*>", document.toHtml())[1]
    body = re.sub(r'<span style="([^"]*)">(.*?)</span>', _as_tags, body, flags=re.DOTALL)
    body = re.sub(r"<(p|pre|h\d|ul|ol|li|table|td)\b[^>]*>", r"<\1>", body)
    body = re.sub(r"</pre>\s*<pre>", "\n", body)  # Qt makes a block of each line of code
    return re.sub(r"<(h\d)>(.*?)</\1>", _anchored, body)


def _as_tags(span: re.Match[str]) -> str:
    """One of Qt's styled spans, as plain <code>, <b> and <i>."""
    style, text = span.groups()
    signs = {"code": "font-family", "b": "font-weight:[6-9]", "i": "italic"}
    tags = [tag for tag, sign in signs.items() if re.search(sign, style)]
    return "".join([*(f"<{tag}>" for tag in tags), text, *(f"</{tag}>" for tag in reversed(tags))])


def _anchored(heading: re.Match[str]) -> str:
    """The heading with the id that Markdown links use, such as "choosing-a-model"."""
    tag, content = heading.groups()
    words = html.unescape(re.sub(r"<[^>]*>", "", content)).lower()
    name = re.sub(r"[^\w -]", "", words).replace(" ", "-")
    return f'<{tag} id="{name}">{content}</{tag}>'


def _linked(page: str, source: Path) -> str:
    """Links to the manual lead to its web pages, and the rest, such as pictures, to the plugin's own files."""

    def moved(link: re.Match[str]) -> str:
        attribute, path = link.groups()
        target = (source.parent / path).resolve()
        in_manual = target.suffix == ".md" and (target == ROOT / FIRST or ROOT / "docs" in target.parents)
        url = path.removesuffix("md") + "html" if in_manual else target.as_uri()
        return f'{attribute}="{url}'  # the match stops before any #anchor and the closing quote

    return re.sub(r'(href|src)="(?!\w+:)([^"#]+)', moved, page)
