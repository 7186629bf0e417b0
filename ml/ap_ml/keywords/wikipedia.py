"""Page text from the MediaWiki API, under its etiquette: named, serial, and patient when told."""

import hashlib
import json
import ssl
import time
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

import truststore

from ap_platform.errors import ModelError

_ATTEMPTS, _LONGEST_WAIT, _MOST_CONTINUATIONS = 5, 120, 50
_QUERY = {
    **{"action": "query", "format": "json", "formatversion": "2", "maxlag": "5"},
    **{
        "prop": "extracts|pageprops",
        "ppprop": "disambiguation",
        "explaintext": "1",
        "redirects": "1",
    },
}


def _ask(address: str, user_agent: str) -> dict[str, Any]:
    problem, request = "", Request(address, headers={"User-Agent": user_agent})
    certificates = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # A Mac's Python may have none.
    for attempt in range(_ATTEMPTS):
        try:
            with urlopen(request, timeout=30, context=certificates) as reply:
                answer, asked_to_wait = json.load(reply), reply.headers.get("Retry-After", "")
        except HTTPError as error:
            problem, asked_to_wait = str(error), error.headers.get("Retry-After", "")
            if error.code == 403:
                raise ModelError(
                    f"{address.partition('?')[0]} refused the request (403). Wikipedia wants to be "
                    "able to reach whoever runs a program: give your own email or web address with "
                    "--contact. If you did, save the page and give its file."
                ) from None
            if error.code != 429 and error.code < 500:
                break
        except (OSError, HTTPException, ValueError) as error:
            problem = str(error)
            break
        else:
            if "error" not in answer:
                return answer
            problem = answer["error"].get("info", "")
            if answer["error"].get("code") not in ("maxlag", "ratelimited"):
                break
        wait = int(asked_to_wait) if asked_to_wait.isdigit() else 5 * 2**attempt
        if wait > _LONGEST_WAIT or attempt == _ATTEMPTS - 1:
            break
        time.sleep(wait)
    raise ModelError(
        f"{address.partition('?')[0]} did not answer: {problem}. Try later, or save the page "
        "and give its file."
    )


def page_text(title: str, api: str, user_agent: str, cache: Path) -> str:
    saved = cache / f"{hashlib.sha256(f'{api} {title}'.encode()).hexdigest()[:20]}.txt"
    if saved.exists():
        return saved.read_text(encoding="utf-8")
    pieces, continuation = [], dict[str, str]()
    for _ in range(_MOST_CONTINUATIONS):
        answer = _ask(f"{api}?{urlencode(_QUERY | {'titles': title} | continuation)}", user_agent)
        pages = answer.get("query", {}).get("pages", [])
        for page in pages.values() if isinstance(pages, dict) else pages:  # The older format.
            if "disambiguation" in page.get("pageprops", {}):
                raise ModelError(f"{title!r} is a disambiguation page. Name one of its articles.")
            pieces.append(page.get("extract", ""))
        if "excontinue" not in (continuation := answer.get("continue", {})):
            break
    if not (text := "\n".join(pieces).strip()):
        raise ModelError(f"There is neither a file nor a Wikipedia page called {title!r}.")
    cache.mkdir(parents=True, exist_ok=True)
    saved.with_suffix(".part").write_text(text, encoding="utf-8")
    saved.with_suffix(".part").replace(saved)
    return text
