"""What every request of the SDK passes through: the address guard, rate limits and size limits."""

import logging
import time
from collections import Counter
from email.utils import parsedate_to_datetime

import httpcore
import httpx

from ap_platform.collect.addresses import Origin, PublicOnly, Unreachable, origin_of, refusal
from ap_platform.study.collecting import Collect

_TIMEOUTS = dict.fromkeys(("connect", "read", "write", "pool"), 30.0)
_SECONDS_FOR_A_REPLY = 900
_TRIES, _TRIES_WHEN_LIMITED = 3, 8
_FAILURES_OF_A_DEAD_SERVER, _SECONDS_LEFT_ALONE = 3, 300
_BROKEN = (httpcore.NetworkError, httpcore.TimeoutException, httpcore.ProtocolError)
_A_DATE_NOT_A_SPAN = 10**9
log = logging.getLogger(__name__)


class TooLarge(Unreachable):
    pass


def _moment(text: str) -> float | None:
    try:
        return parsedate_to_datetime(text).timestamp()
    except (ValueError, OverflowError):
        return None


def seconds_to_wait(headers: httpx.Headers, now: float) -> float | None:
    """The longest wait that a reply asks for. Times are by the server's clock, if it gives it."""
    now, waits = _moment(headers.get("date", "")) or now, []
    for value in (headers.get("retry-after", ""), headers.get("ratelimit-reset", "")):
        if value.isascii() and value.replace(".", "", 1).isdigit():
            # Bluesky rounds the time of the reset down.
            is_a_date = float(value) > _A_DATE_NOT_A_SPAN
            waits.append(float(value) + 1 - now if is_a_date else float(value))
        elif moment := _moment(value):
            waits.append(moment - now)
    return max(0, *waits) if waits else None


class Transport(httpx.BaseTransport):
    """A redirect comes back here as a request of its own, and so is checked too."""

    def __init__(self, settings: Collect) -> None:
        self._settings = settings
        self._test_servers = {origin_of(httpx.URL(url)) for url in settings.test_servers}
        certificates = httpx.create_ssl_context()
        self._guarded = httpcore.ConnectionPool(certificates, network_backend=PublicOnly())
        self._unguarded = httpcore.ConnectionPool(certificates)
        self._not_before: dict[Origin, float] = {}
        self._failures: Counter[Origin] = Counter()
        self._last_failure: dict[Origin, float] = {}

    def close(self) -> None:
        self._guarded.close()
        self._unguarded.close()

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        url, origin = request.url, origin_of(request.url)
        if url.scheme != "https" and origin not in self._test_servers:
            raise refusal(f"{url.scheme}://{url.netloc.decode()} is not HTTPS")
        is_dead = self._failures[origin] >= _FAILURES_OF_A_DEAD_SERVER
        if is_dead and time.monotonic() < self._last_failure[origin] + _SECONDS_LEFT_ALONE:
            raise Unreachable(f"{url.host} has stopped answering")
        for attempt in range(_TRIES_WHEN_LIMITED):
            self._wait_for(origin)
            asked, tries = None, _TRIES
            try:
                response = self._send(request, origin)
            except _BROKEN as error:
                problem = f"does not answer ({str(error) or 'timed out'})"
            else:
                self._failures[origin], status = 0, response.status_code
                is_spent = status == 429 or response.headers.get("ratelimit-remaining") == "0"
                if is_spent or "retry-after" in response.headers:
                    asked = seconds_to_wait(response.headers, time.time())
                if status not in (429, 500, 502, 503, 504):
                    self._not_before[origin] = time.monotonic() + (asked or 0)
                    return response
                problem = f"answers with status {status}"
                tries = _TRIES_WHEN_LIMITED if status == 429 else _TRIES
            is_last = attempt + 1 >= tries
            pause = max(asked or 0, 0 if is_last else 2**attempt / 2)
            self._not_before[origin] = time.monotonic() + pause
            if is_last:
                break
        if problem.startswith("does not answer"):
            self._failures[origin] += 1
            self._last_failure[origin] = time.monotonic()
        raise Unreachable(f"{url.host} {problem}")

    def _wait_for(self, origin: Origin) -> None:
        seconds = self._not_before.get(origin, 0) - time.monotonic()
        if seconds > self._settings.max_wait_minutes * 60:
            raise Unreachable(
                f"{origin[1]} asks for a wait of {seconds / 60:,.0f} minutes, which is over "
                "collect.max_wait_minutes"
            )
        if seconds > 5:
            log.info("Waiting %.0f seconds, as %s asks.", seconds, origin[1])
        time.sleep(max(0, seconds))

    def _send(self, request: httpx.Request, origin: Origin) -> httpx.Response:
        """Nothing is unpacked, so the bytes that are counted are all that there will be."""
        pool = self._unguarded if origin in self._test_servers else self._guarded
        url, body, deadline = request.url, bytearray(), time.monotonic() + _SECONDS_FOR_A_REPLY
        target = httpcore.URL(
            scheme=url.raw_scheme, host=url.raw_host, port=url.port, target=url.raw_path
        )
        sent = {name: request.headers[name] for name in ("host", "user-agent", "accept")}
        headers = [*sent.items(), ("accept-encoding", "identity")]
        with pool.stream(
            "GET", target, headers=headers, extensions={"timeout": _TIMEOUTS}
        ) as reply:
            for piece in reply.iter_stream():
                body += piece
                if len(body) > self._settings.max_reply_mb * 1e6:
                    raise TooLarge(f"a reply from {url.host} is over collect.max_reply_mb")
                if time.monotonic() > deadline:
                    raise Unreachable(f"{url.host} is too slow")
        received = [pair for pair in reply.headers if pair[0].lower() != b"content-encoding"]
        return httpx.Response(reply.status, headers=received, content=bytes(body))
