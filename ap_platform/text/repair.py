"""Undo what Python, R and a wrong code page do to text, where there is no doubt of it."""

import ast
import re
import warnings
from contextlib import suppress

_BYTES_LITERAL = re.compile(r"""b'(?:[^'\\]|\\.)*'|b"(?:[^"\\]|\\.)*\"""")
_R_BYTE = r"<(?:U\+00)?[89a-fA-F][0-9a-fA-F]>"
_R_BYTES = re.compile(f"(?:{_R_BYTE}){{2,}}")
_R_CHARACTER = re.compile(r"<U\+([0-9A-F]{4}|00(?:0[0-9A-F]|10)[0-9A-F]{4})>")
# The start of a UTF-8 character, as Windows-1252, Latin-1 or Mac Roman show it.
_GARBLED = re.compile(
    "[Â-ß][\x80-¿ŒœŠšŸŽžƒˆ˜–-›€™]|[à-ð][\x80-¿ŒœŠšŸŽžƒˆ˜–-›€™]{2}|‚[ÄÇúùö]|√[^\0-~]|\uf8ffü"
)


def repaired(text: str) -> str:
    """The text without `b'…'`, `<U+…>` or mojibake. A clean text comes back as it is."""
    if text[:2] in ("b'", 'b"'):
        text = _from_bytes_literal(text)
    if "<" in text:
        text = _from_r(text)
    if text.isascii():
        return text
    # Quicker than the pattern: the letters that it starts with share their first byte in UTF-8.
    is_possible = 0xC3 in text.encode("utf-8", "ignore") or "√" in text
    if is_possible and _GARBLED.search(text):
        from ftfy import fix_encoding

        text = fix_encoding(text)
    return text


def _from_bytes_literal(text: str) -> str:
    if text.isascii() and _BYTES_LITERAL.fullmatch(text):
        with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
            return str(ast.literal_eval(text).decode())
    return text


def _from_r(text: str) -> str:
    def from_bytes(run: re.Match[str]) -> str:
        octets = bytes.fromhex("".join(re.findall("(..)>", run[0])))
        try:
            return _paired(octets.decode("utf-8", "surrogatepass"))
        except UnicodeError:
            return run[0]

    text = _R_BYTES.sub(from_bytes, text)
    text, n_found = _R_CHARACTER.subn(lambda code: chr(int(code[1], 16)), text)
    return _paired(text) if n_found else text


def _paired(text: str) -> str:
    """R writes an emoji as its two halves."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
