import duckdb
import pytest

from ap_platform.ingest.platforms import MARKUP
from ap_platform.text.keywords import matches, might_match

KEYWORDS = ["mask", "stay at home", "quarantin*", "#reopen", "n95", "o'neil (jr)", "máscara"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Wear a MASK.", True),
        ("the mask's strap", True),
        ("😷mask😷", True),
        ("#mask", True),
        ("#covid#mask", True),
        ("#WearAMask", True),
        ("#wear_a_mask", True),
        ("#stayathome", True),
        ("#StayAtHomeOrder", True),
        ("stay-at-home order", True),
        ("stay at\nhome", True),
        ("quarantined again", True),
        ("#ReOpen", True),
        ("an N95", True),
        ("O’Neil (Jr) spoke", True),
        ("MA\u0301SCARA", True),
        ("damask and masks", False),
        ("maské", False),
        ("reopen now", False),
        ("@mask hello", False),
        ("see https://example.org/mask", False),
        ("stay at homer's", False),
        ("who wears the mask on The Masked Singer?", False),
        ("a mask #TheMaskedSinger", False),
    ],
)
def test_keywords_match_whole_words_and_hashtags(text, expected):
    exact = matches(MARKUP.searchable("text"), KEYWORDS, ["masked singer"])
    sql = f"select {exact}, {might_match('text', KEYWORDS)} from (select ? as text)"
    matched, is_candidate = duckdb.execute(sql, [text]).fetchone()
    assert matched == expected
    assert is_candidate or not matched
