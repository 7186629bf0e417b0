"""One request to a chat server: its parameters, its retries, and its errors in plain words."""

import ipaddress
import json
import logging
import os
import random
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from email.utils import parsedate_to_datetime
from functools import cached_property
from itertools import count
from typing import Any
from urllib.parse import quote, urlsplit

from ap_ml.stance import STANCES
from ap_ml.stance.served.question import Messages
from ap_ml.stance.served.replies import Answer, read_choice
from ap_platform.errors import ModelError

USUAL_KEY_VARIABLE = "OPENAI_API_KEY"
KEPT = "The answers so far are kept."
_FIRST_WAIT, _LONGEST_BACKOFF, _LONGEST_RETRY_AFTER = 0.5, 60, 900
_EXCERPT = 200
_SCHEMA = {
    "type": "object",
    "properties": {"stance": {"type": "string", "enum": list(STANCES)}},
    "required": ["stance"],
    "additionalProperties": False,
}
_FORMAT = {
    "type": "json_schema",
    "json_schema": {"name": "stance", "strict": True, "schema": _SCHEMA},
}
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Access:
    """Where to ask, and how much. A `key_variable` of None is the usual one, if that is set."""

    endpoint: str
    key_variable: str | None = None
    concurrency: int = 4
    max_requests: int = 20_000
    max_tokens: int | None = None
    answer_tokens: int = 1024
    max_unanswered_share: float = 0.5
    timeout_seconds: float = 120
    retries: int = 8


class Rejected(Exception):
    """The server will not take this request. The fault is the post's, or a parameter's."""


class Stopped(Exception):
    """Another request has failed, or the user has interrupted."""


class _Passing(Exception):
    def __init__(self, problem: str, retry_after: float | None = None, is_busy: bool = False):
        super().__init__(problem)
        self.retry_after, self.is_busy = retry_after, is_busy


def is_loopback(endpoint: str) -> bool:
    host = urlsplit(endpoint).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def key_for(access: Access) -> str:
    variable = USUAL_KEY_VARIABLE if access.key_variable is None else access.key_variable
    key = os.environ.get(variable, "").strip()
    if not (key.isascii() and key.isprintable()):
        raise ModelError(f"{variable} holds a character that no key has. Set it again.")
    if key and urlsplit(access.endpoint).scheme == "http" and not is_loopback(access.endpoint):
        risk = f"The key in {variable} would cross the network unencrypted to {access.endpoint}."
        if access.key_variable is None:  # It was probably set for another service.
            raise ModelError(
                f'{risk} Use https, or set stance.served.key_variable: to "" to send no key, or '
                "to the variable's name to send it anyway."
            )
        log.warning("%s Use https if the server offers it.", risk)
    return key


def retry_after(headers: Mapping[str, str]) -> float | None:
    """Seconds. The header holds a number of them, or a date."""
    given = headers.get("retry-after", "").strip()
    try:
        if given.replace(".", "", 1).isdigit():
            return float(given)
        return max(parsedate_to_datetime(given).timestamp() - time.time(), 0)
    except ValueError:
        return None


class Server:
    """Threads can share it, once `has_answered` shows that its parameters are settled."""

    def __init__(self, access: Access, model: str) -> None:
        self.access, self.model = access, model
        self.has_answered, self.stop = False, threading.Event()
        self._resume_at = 0.0
        # In the order in which they are given up. The first word is what an error would name.
        self._options: dict[str, dict[str, Any]] = {
            "logprobs": {"logprobs": True, "top_logprobs": 5},
            "response_format json_schema": {"response_format": _FORMAT},
            "temperature": {"temperature": 0},
            "max_tokens": {"max_tokens": access.answer_tokens},
        }

    @cached_property
    def _key(self) -> str:
        return key_for(self.access)

    @cached_property
    def _client(self) -> Any:
        import openai

        # A redirect, or a proxy before a local server, would take posts where nobody named.
        is_remote = not is_loopback(self.access.endpoint)
        return openai.OpenAI(
            base_url=self.access.endpoint,
            api_key=self._key or "none",
            timeout=self.access.timeout_seconds,
            max_retries=0,
            http_client=openai.DefaultHttpxClient(follow_redirects=False, trust_env=is_remote),
        )

    def _without_key(self, said: str) -> str:
        """All that a server says passes through here, since some echo the key."""
        spellings = (self._key, json.dumps(self._key)[1:-1], quote(self._key, safe=""))
        for spelling in filter(None, (*spellings, self._key.replace("/", "\\/"))):
            said = said.replace(spelling, "[key]")
        plain = "".join(each if each.isprintable() else " " for each in said[: 10 * _EXCERPT])
        return " ".join(plain.split())[:_EXCERPT]

    def _named_in(self, complaint: str) -> list[str]:
        return [names for names in self._options if any(n in complaint for n in names.split())]

    def give_up_a_parameter(self, complaint: str, or_guess: bool = False) -> bool:
        """Returns whether there was one to give up. Those that have worked are kept."""
        suspects = self._named_in(complaint) or list(self._options) * or_guess
        if self.has_answered or not suspects:
            return False
        dropped = self._options.pop(suspects[0])
        if "max_tokens" in dropped:  # Reasoning models know it by another name.
            self._options["max_completion_tokens"] = {
                "max_completion_tokens": dropped["max_tokens"]
            }
        log.info("The server rejected a request. Trying without %s.", next(iter(dropped)))
        return True

    def _failure(self, response: Any) -> Exception:
        code, text = response.status_code, response.text
        try:
            error = json.loads(text)["error"]
            said = self._without_key(error if isinstance(error, str) else error["message"])
        except (ValueError, LookupError, TypeError, AttributeError):
            said = self._without_key(text)
        answered = f"{self.access.endpoint} answered {code}" + f" ({said})" * bool(said)
        is_about_a_parameter = code == 403 and not self.has_answered and self._named_in(said)
        if code in (400, 413, 422) or is_about_a_parameter:
            return Rejected(said or f"status {code}")
        if code == 402 or "insufficient_quota" in text:
            return ModelError(f"{answered}. The account is out of credit. {KEPT}")
        if code in (408, 409, 429) or code >= 500:
            return _Passing(answered, retry_after(response.headers), is_busy=code == 429)
        if code in (401, 403):
            variable = self.access.key_variable or USUAL_KEY_VARIABLE
            advice = f"Check the key in {variable}" if self._key else "No key was sent: put it in"
            advice += "" if self._key else f" {variable}, or see stance.served.key_variable"
            # What it said is left out: some servers quote a part of the key.
            return ModelError(f"{self.access.endpoint} answered {code}. {advice}.")
        return ModelError(
            f"{answered}. Check stance.endpoint, which usually ends in /v1, and that the server "
            f"has stance.model, {self.model!r}."
        )

    def _ask_once(self, messages: Messages) -> tuple[Answer, int | None]:
        import openai

        options = {name: value for each in self._options.values() for name, value in each.items()}
        create, endpoint = (
            self._client.chat.completions.with_raw_response.create,
            self.access.endpoint,
        )
        failure: Exception
        try:
            text = create(model=self.model, messages=messages, **options).http_response.text
        except openai.APIStatusError as error:
            failure = self._failure(error.response)
        except openai.APITimeoutError:
            failure = _Passing(f"{endpoint} took longer than stance.served.timeout_seconds")
        except openai.APIConnectionError as error:
            cause = self._without_key(str(error.__cause__ or error))
            failure = _Passing(f"{endpoint} cannot be reached ({cause}). Check stance.endpoint")
        else:
            try:
                body = json.loads(text)
                answer = read_choice(body["choices"][0])
            except (ValueError, LookupError, TypeError, AttributeError):
                said = self._without_key(text)
                failure = _Passing(
                    f"{endpoint} sent no chat answer ({said}). Check stance.endpoint"
                )
            else:
                usage = body.get("usage")
                tokens = usage.get("total_tokens") if isinstance(usage, dict) else None
                answer = replace(answer, said=self._without_key(answer.said))
                return answer, tokens if isinstance(tokens, int) and tokens > 0 else None
        raise failure  # Out here it is chained to no error that might hold the key.

    def ask(self, messages: Messages) -> tuple[Answer, int | None]:
        """The answer, and the tokens that the server says it used."""
        not_before = 0.0
        for attempt in count():
            while (wait := max(not_before, self._resume_at) - time.monotonic()) > 0:
                if self.stop.wait(wait):
                    raise Stopped
            try:
                found = self._ask_once(messages)
                break
            except _Passing as problem:
                not_before = time.monotonic() + self._wait_after(problem, attempt)
                if problem.is_busy or problem.retry_after:  # Every thread holds back.
                    self._resume_at = max(self._resume_at, not_before)
        self.has_answered = True
        return found

    def _wait_after(self, problem: _Passing, attempt: int) -> float:
        asked = problem.retry_after or 0
        # A wrong address should be reported in seconds.
        is_worth_waiting = self.has_answered or problem.is_busy or asked
        if attempt >= (self.access.retries if is_worth_waiting else min(self.access.retries, 3)):
            raise ModelError(f"Gave up after {attempt + 1} tries: {problem}. {KEPT}") from None
        if asked > _LONGEST_RETRY_AFTER:
            raise ModelError(
                f"{problem}, and asks for a wait of {asked / 60:,.0f} minutes. Run again then. "
                + KEPT
            ) from None
        backoff = min(_FIRST_WAIT * 2 ** min(attempt, 20), _LONGEST_BACKOFF)
        if (wait := max(asked, backoff * random.uniform(0.75, 1))) > 10:
            log.info("%s. Trying again in %.0f s.", problem, wait)
        return wait
