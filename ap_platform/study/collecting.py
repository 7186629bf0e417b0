"""The settings of `ap-platform collect`. No server is a default: the study names each."""

from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, Field, field_serializer, model_validator

from ap_platform.study.values import SECTION_RULES, Paths, Text, plain_address

COLLECTED_FOLDER, COLLECTED_FILES = "collected", "bluesky-*.jsonl"
_PUBLIC = {"directory": "https://plc.directory", "resolver": "https://public.api.bsky.app"}


def _server(url: str) -> str:
    try:
        if url.isascii() and urlsplit(url).path in ("", "/"):
            return plain_address(url)
    except ValueError:
        pass
    raise ValueError("write a server's address, as https://example.org, with nothing after it")


Server = Annotated[str, AfterValidator(_server)]


class Collect(BaseModel):
    model_config = SECTION_RULES

    accounts: Paths = []
    accounts_file: Text | None = None
    directory: Server | None = None
    resolver: Server | None = None
    test_servers: list[Server] = []
    max_reply_mb: Annotated[float, Field(gt=0)] = 100
    max_wait_minutes: Annotated[float, Field(gt=0, le=10_000)] = 15

    @property
    def is_wanted(self) -> bool:
        return bool(self.accounts or self.accounts_file)

    @field_serializer("accounts", when_used="json")
    def _without_names(self, accounts: list[str]) -> int:
        """The published settings name no user."""
        return len(accounts)

    @model_validator(mode="after")
    def _names_its_servers(self) -> Self:
        if self.model_fields_set and not self.is_wanted:
            raise ValueError("set accounts or accounts_file")
        for name, public in _PUBLIC.items():
            if self.is_wanted and not getattr(self, name):
                raise ValueError(f'name the {name} to ask. Bluesky\'s own is {name} = "{public}"')
        return self
