"""Text preparation, the same for training and inference."""

import html
import re
import unicodedata

import emoji

_LINK = re.compile(r"https?://\S+|\bpic\.twitter\.com/\S+")
_MENTIONS = re.compile(r"(?:(?<!\w)@\w+\s*)+")
# As Mastodon, Bluesky and Reddit write them. Tweets have "@name.Then", so one dot is not enough.
_LONG_MENTION = re.compile(
    r"(?<![\w/])(?:@[\w.-]+@[\w-]+(?:\.[\w-]+)+|@[a-z0-9-]+(?:\.[a-z0-9-]+){2,}|/?u/[\w-]{3,})",
    re.ASCII,
)
_HASHTAG = re.compile(r"#(\w+)")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[A-Z])(?=[A-Z][a-z])")
_EMOJI_NAME = re.compile(r":([a-z][a-z0-9_&'’-]+):")


def prepare(text: str) -> str:
    """Drop links, mask mentions, split hashtags and spell emoji as words.

    Labelled sets differ in how they store these, so both sides are brought to one spelling.
    """
    text = _LINK.sub(" ", html.unescape(text))
    if not text.isascii():
        text = unicodedata.normalize("NFKC", emoji.demojize(text, language="alias"))
    text = _EMOJI_NAME.sub(lambda name: f" {name[1].replace('_', ' ')} ", text)
    text = _MENTIONS.sub("@user ", _LONG_MENTION.sub("@user", text))
    text = _HASHTAG.sub(lambda tag: "#" + _WORD_BREAK.sub(" ", tag[1]), text)
    return " ".join(text.split())
