"""Outside figures by state, from a file or an https address."""

import hashlib
import ipaddress
import logging
import shutil
import ssl
import urllib.request
from collections import defaultdict
from collections.abc import Sequence
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import truststore

from ap_platform.errors import UserError
from ap_platform.files.atomic import read_json, replacing, write_json
from ap_platform.files.digests import digest
from ap_platform.files.tables import optional_count, optional_number, read_table
from ap_platform.geo.states import counties, state_code

_AREAS = {
    "county_fips": ["countyfp", "fips", "geoid"],
    "state": ["state_po", "state_code", "state_name"],
}
log = logging.getLogger(__name__)


def is_address(source: str) -> bool:
    return "://" in source


def _require_https(address: str) -> None:
    try:
        parts = urlsplit(address)
        if parts.scheme == "https":
            return
        if parts.scheme == "http" and (
            parts.hostname == "localhost" or ipaddress.ip_address(parts.hostname or "").is_loopback
        ):
            return
    except ValueError:
        pass
    raise UserError(f"{address} is not an https address. Download the file and give its path.")


class _HttpsRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *arguments: Any) -> urllib.request.Request | None:
        _require_https(arguments[-1])
        return super().redirect_request(*arguments)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def downloaded(address: str, folder: Path, sha256: str | None = None) -> Path:
    """The cached copy. It must keep the checksum given, or else the one that it first had."""
    path = folder / digest(address)
    expected = sha256 or read_json(path.with_suffix(".json"), {}).get("sha256")
    if path.exists() and sha256_of(path) == expected:
        return path
    _require_https(address)
    log.info("Downloading %s", address)
    with replacing(path) as temporary:
        try:
            # The system's certificates: python.org's Python for the Mac has none of its own.
            https = urllib.request.HTTPSHandler(
                context=truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            )
            opener = urllib.request.build_opener(_HttpsRedirects, https)
            with opener.open(address, timeout=60) as response, temporary.open("wb") as file:
                shutil.copyfileobj(response, file)
                if response.length:
                    raise HTTPException("the connection closed early")
        except (OSError, HTTPException) as error:
            raise UserError(f"{address} could not be downloaded: {error}.") from None
        found = sha256_of(temporary)
        if expected and found != expected:
            raise UserError(
                f"{address} has the SHA-256 {found}, not {expected}. If that change is right, "
                "write the new value in the check's `sha256` setting."
            )
        write_json(path.with_suffix(".json"), {"address": address, "sha256": found})
    return path


def _figure(cell: str) -> float | None:
    value = optional_number(cell.removesuffix("%").strip())
    return value / 100 if value is not None and cell.endswith("%") else value


def read_reference(
    path: Path, columns: Sequence[str], encoding: str | None = None
) -> dict[str, float]:
    """The sum of `columns` for each state. Counties are weighted by their 2019 population."""
    table = read_table(path, dict.fromkeys(columns, ()), _AREAS, encoding=encoding)
    if table.has("county_fips"):
        codes = [f"{code or 0:05}" for code in table.parse("county_fips", optional_count)]
        areas = [
            (c.fips, c.state, c.population) if (c := counties().get(code)) else None
            for code in codes
        ]
    else:
        areas = []
    if not any(areas) and table.has("state"):
        areas = [
            (code, code, 1) if code else None for code in map(state_code, table.texts("state"))
        ]
    if not any(areas):
        raise UserError(
            f"{path} needs a state or county_fips column that names US states or counties."
        )
    if n_unknown := areas.count(None):
        first = table.lines[areas.index(None)]
        log.warning(
            "%s: left out %d rows that are no state or county, from line %d.",
            path,
            n_unknown,
            first,
        )
    totals: dict[str, list[float]] = defaultdict(lambda: [0, 0])
    seen = set()
    figures = zip(*(table.parse(column, _figure) for column in columns), strict=True)
    for row, (area, values) in enumerate(zip(areas, figures, strict=True)):
        if area is None or None in values:
            continue
        name, state, weight = area
        if name in seen:
            raise table.error(row, f"{name} is listed twice")
        seen.add(name)
        totals[state][0] += weight * sum(values)
        totals[state][1] += weight
    return {state: total / weight for state, (total, weight) in totals.items()}
