"""From Reddit's escaped Markdown to the words that its author wrote."""

import html
import re

_ENTITY = re.compile(r"&(?:amp;)?(#[xX]?[0-9a-fA-F]{1,6}|[a-zA-Z]\w{1,9});")
_QUOTED_LINE = re.compile(r"\n {0,3}>(?!!).*")  # >! opens a spoiler.
_TARGET = r"\(([^\s()]{1,2000}+(?:\([^\s()]{0,200}\)[^\s()]{0,200})?)\)"
_LINK = re.compile(rf"\[([^\[\]\n]{{0,500}}+)\]{_TARGET}")
_PICTURE = re.compile(f"!{_LINK.pattern}")
_ESCAPE = re.compile(r"\\([_*#>~^\[\]().-])")


def unescaped(text: str) -> str:
    """The API escapes the entities that the editor wrote, as in `&amp;#x200B;`."""
    text = text.replace("&gt;", ">").replace("&lt;", "<")
    if "&" in text:
        text = _ENTITY.sub(lambda name: html.unescape(f"&{name[1]};"), text)
    return text.replace("\u200b", "")


def _link(found: re.Match[str]) -> str:
    words, target = found.groups()
    if not target.startswith("http"):
        return words
    return f"{target} " if words.startswith("http") else f"{words} {target} "


def own_words(text: str) -> str:
    if "&" in text:
        text = unescaped(text)
    if ">" in text:
        text = _QUOTED_LINE.sub("", f"\n{text}").replace(">!", "").replace("!<", "")
    if "](" in text:
        text = _LINK.sub(_link, _PICTURE.sub("", text))
    return _ESCAPE.sub(lambda escape: escape[1], text) if "\\" in text else text
