"""The schema of study.toml. docs/study.md describes each setting."""

import re
import tomllib
from dataclasses import replace
from datetime import date
from importlib.resources import files
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    Field,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from ap_ml.options import LLAMA, MULTILINGUAL_STUDENT, Training
from ap_ml.stance.backends import BACKENDS
from ap_ml.stance.served.client import USUAL_KEY_VARIABLE, Access
from ap_platform.files.ids import handle
from ap_platform.ingest.columns import MAPPABLE
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.times import zone_offset
from ap_platform.study.collecting import Collect
from ap_platform.study.values import (
    SECTION_RULES,
    CheckName,
    Count,
    Country,
    Day,
    Encoding,
    Interaction,
    Keyword,
    Language,
    Line,
    Paths,
    Share,
    Text,
    known_backend,
    plain_address,
    variable_name,
)

PRESETS = tomllib.loads(files(__package__).joinpath("presets.toml").read_text(encoding="utf-8"))


class Section(BaseModel):
    model_config = SECTION_RULES


class StudySection(Section):
    name: Text = "Study"
    start: Day
    end: Day | None = None
    interval_days: Count = 15
    synthetic: bool = False
    language: Language = "en"
    country: Country = "US"

    @property
    def is_in_english(self) -> bool:
        return self.language == "en"

    @property
    def has_states(self) -> bool:
        return self.country == "US"

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end and self.end <= self.start:
            raise ValueError(f"end ({self.end}) must be after start ({self.start})")
        return self


class TweetFiles(Section):
    path: Text
    columns: dict[str, str] = {}
    encoding: Encoding | None = None
    delimiter: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    timezone: str | None = None
    day_first: bool | None = None
    time_format: Text | None = None
    subreddits: list[Line] = []

    @field_validator("subreddits")
    @classmethod
    def _as_posts_spell_them(cls, listed: list[str]) -> list[str]:
        names = {each.strip("/ ").lower().rpartition("r/")[2] for each in listed}
        for name in sorted(names):
            if not re.fullmatch(r"[\w.-]+", name, re.ASCII):
                raise ValueError(f"{name!r} is not the name of one subreddit")
        return sorted(names)

    @field_validator("columns")
    @classmethod
    def _known_fields(cls, columns: dict[str, str]) -> dict[str, str]:
        for field in sorted(columns.keys() - set(MAPPABLE)):
            raise ValueError(f"{field!r} is not one of {', '.join(MAPPABLE)}")
        return columns

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None and zone_offset(zone, 0) is None:
            raise ValueError(f'{zone!r} is not a zone such as "America/Chicago" or "-06:00"')
        return zone

    def read_options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(exclude={"path"}))


class Ingest(Section):
    max_rejected_share: Share = 0.05
    max_rejected_lines: Annotated[int, Field(ge=0)] = 100


class Users(Section):
    attributes: Text | None = None
    columns: dict[Literal["user_id", "screen_name", "state", "ideology"], str] = {}
    groups: dict[str, Literal["blue", "red"]] = {"D": "blue", "R": "red"}
    encoding: Encoding | None = None

    def group_of(self, label: str) -> str | None:
        known = {name.casefold(): group for name, group in self.groups.items()}
        return known.get(label.casefold()) or {"blue": "blue", "red": "red"}.get(label.casefold())


class Camp(Section):
    name: Line | None = None
    accounts: list[Line] = []
    communities: list[Line] = []
    flairs: list[Line] = []

    @field_validator("accounts", "communities")
    @classmethod
    def _as_tables_spell_them(cls, listed: list[str]) -> list[str]:
        bare = ((handle(each) or each).lower().removeprefix("/") for each in listed)
        return sorted({each.removeprefix("u/").removeprefix("r/") for each in bare})

    @field_serializer("accounts", when_used="json")
    def _without_names(self, accounts: list[str]) -> int:
        """The published settings name no account."""
        return len(accounts)


class Camps(Section):
    blue: Camp = Camp()
    red: Camp = Camp()

    @model_validator(mode="after")
    def _are_two(self) -> Self:
        for key in Camp.model_fields:
            if bool(getattr(self.blue, key)) != bool(getattr(self.red, key)):
                raise ValueError(f"set {key} for both camps.blue and camps.red, or for neither")
        blue, red = (name.casefold() for name in self.names.values())
        if blue in (red, "red") or red == "blue":
            raise ValueError("the names must differ, and neither can be the other camp's colour")
        for key in ("accounts", "communities", "flairs"):
            sides = [{each.lower() for each in getattr(camp, key)} for camp in self.both.values()]
            for shared in sorted(sides[0] & sides[1]):
                raise ValueError(f"{shared!r} is among the {key} of both camps")
        return self

    @property
    def both(self) -> dict[str, Camp]:
        return {"blue": self.blue, "red": self.red}

    @property
    def names(self) -> dict[str, str]:
        return {group: camp.name or group for group, camp in self.both.items()}

    @property
    def given_names(self) -> tuple[str, str] | None:
        return (self.blue.name, self.red.name) if self.blue.name and self.red.name else None

    def listed(self, key: str) -> dict[str, str]:
        """The group of each of the `accounts`, `communities` or `flairs`."""
        return {each: group for group, camp in self.both.items() for each in getattr(camp, key)}


class Tuning(Section):
    """Unset values take the defaults of the kind of model."""

    epochs: Count | None = None
    batch_size: Count | None = None
    learning_rate: Annotated[float, Field(gt=0)] | None = None
    lora_rank: Count | None = None
    max_tokens: Annotated[int, Field(ge=16)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**32)] | None = None
    load_in_4bit: bool | None = None
    allow_cpu: bool | None = None

    def over(self, defaults: Training) -> Training:
        return replace(defaults, **self.model_dump(include=set(vars(defaults)), exclude_none=True))


class Nuts(Section):
    chains: Count = 4
    warmup: Count = 500
    draws: Annotated[int, Field(ge=4)] = 1000
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0


class IdeologyText(Tuning):
    kind: Literal["linear", "llm", "none"] = "linear"
    model: Text = LLAMA
    include_issue_tweets: bool = False
    max_tweets: Annotated[int, Field(ge=0)] = 500
    min_confidence: Annotated[float, Field(ge=0.5, le=1)] = 0.5


class Ideology(Section):
    elites: Text | None = None
    min_retweets: Count = 10
    cut: Literal["pair", "user"] = "pair"
    method: Literal["map", "nuts"] = "map"
    nuts: Nuts = Nuts()
    text: IdeologyText = IdeologyText()
    reference: Text | None = None


class Student(Section):
    model: Text = "sentence-transformers/all-MiniLM-L6-v2"
    texts: Annotated[int, Field(ge=50)] = 5000
    unsure_share: Share = 0.25
    easy_share: Share = 0

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if round(self.easy_share + self.unsure_share, 9) > 1:
            raise ValueError("easy_share and unsure_share add up to more than 1")
        return self


class Served(Section):
    key_variable: Annotated[str, AfterValidator(variable_name)] = USUAL_KEY_VARIABLE
    concurrency: Annotated[int, Field(ge=1, le=256)] = Access.concurrency
    max_requests: Annotated[int, Field(ge=0)] = Access.max_requests
    max_tokens: Annotated[int, Field(ge=0)] | None = Access.max_tokens
    answer_tokens: Annotated[int, Field(ge=16, le=1_000_000)] = Access.answer_tokens
    max_unanswered_share: Share = Access.max_unanswered_share
    timeout_seconds: Annotated[float, Field(gt=0, le=86_400)] = Access.timeout_seconds
    retries: Annotated[int, Field(ge=0)] = Access.retries


class Stance(Tuning):
    labels: Paths = []
    columns: dict[Literal["text", "stance", "target", "split"], str] = {}
    encoding: Encoding | None = None
    kind: Annotated[str, AfterValidator(known_backend)] = "encoder"
    model: Text | None = None
    all_targets: bool = True
    zero_shot_model: Text = "facebook/bart-large-mnli"
    fast: bool = False
    student: Student = Student()
    min_f1: Share = 0.7
    precision: Literal["auto", "fp32", "bf16", "int8"] = "auto"
    recipe: Literal["auto", "frozen", "tuned"] = "auto"
    min_confidence: Share = 0
    endpoint: Annotated[str, AfterValidator(plain_address)] | None = None
    served: Served = Served()

    @model_validator(mode="after")
    def _names_its_server(self) -> Self:
        if self.kind == "served" and not self.endpoint:
            raise ValueError(
                'kind = "served" needs stance.endpoint, such as "http://localhost:11434/v1"'
            )
        if self.kind == "served" and not self.model:
            raise ValueError('kind = "served" needs stance.model, the name that the server uses')
        if self.endpoint and "kind" not in self.model_fields_set:
            raise ValueError('stance.endpoint is used only with kind = "served"')
        return self

    @property
    def needs_gpu(self) -> bool:
        return BACKENDS[self.kind].needs_gpu and not self.allow_cpu


class Shown(Section):
    text: Text
    stance: Literal["favor", "against", "neutral"]


class Issue(Section):
    preset: str | None = None
    keywords: list[Keyword] = []
    keyword_file: Text | None = None
    exclude: list[Keyword] = []
    target: Text | None = None
    label_target: Text | None = None
    labels: Paths | None = None
    trained: Text | None = None
    start: Day | None = None
    label_error: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    error_sample: Text | None = None
    codebook: Text | None = None
    codebook_file: Text | None = None
    examples: list[Shown] = []
    examples_file: Text | None = None

    @field_serializer("examples", when_used="json")
    def _without_texts(self, examples: list[Shown]) -> list[str]:
        """The published settings hold no post."""
        return [example.stance for example in examples]

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, values: Any) -> Any:
        if not isinstance(values, dict) or "preset" not in values:
            return values
        if str(values["preset"]) not in PRESETS:
            raise ValueError(f"preset {values['preset']!r} is not one of {', '.join(PRESETS)}")
        return PRESETS[values["preset"]] | values


class Panel(Section):
    include_retweets: bool = True
    neighbours: Literal["both", "current"] = "both"


class Trajectories(Section):
    days_per_time_unit: Annotated[float, Field(gt=0, le=366)] | None = None


class Network(Section):
    edges: Text | None = None
    interactions: list[Interaction] = []
    directed: bool = False

    @property
    def is_observed(self) -> bool:
        return bool(self.edges or self.interactions)

    @property
    def ties(self) -> list[str]:
        """A study that names no network takes every interaction, for the estimator `within`."""
        return list(self.interactions if self.is_observed else get_args(Interaction))

    @property
    def has_directed_ties(self) -> bool:
        """For `within`, it is whoever reposts or replies that has seen the other."""
        return self.directed if self.edges or "directed" in self.model_fields_set else True


class Covariates(Section):
    file: Text | None = None
    columns: list[Text] = []
    encoding: Encoding | None = None


class Groups(Section):
    column: Text | None = None
    cuts: list[float] = []
    names: list[Text] = []

    @model_validator(mode="after")
    def _names_fit_the_cuts(self) -> Self:
        if self.column and self.cuts:
            raise ValueError("set either column or cuts")
        if self.cuts != sorted(set(self.cuts)):
            raise ValueError("the cuts must rise")
        if self.cuts and len(set(self.cut_names)) != len(self.cuts) + 1:
            raise ValueError(f"{len(self.cuts)} cuts need {len(self.cuts) + 1} different names")
        return self

    @property
    def cut_names(self) -> list[str]:
        return self.names or ["hard left", "left", "moderate", "right", "hard right"]


class Counterfactual(Section):
    """Unset values stay as fitted."""

    issue: Text | None = None
    alpha: float | None = None
    beta: float | None = None
    delta: float | None = None
    red_share: Share | None = None
    start: tuple[Share, Share] | None = None


class Backtest(Section):
    early_share: Annotated[float, Field(gt=0, lt=1)] = 2 / 3


class Tracking(Section):
    window: Annotated[int, Field(ge=3)] = 8


class Refresh(Section):
    cron: Text | None = None
    timezone: Text = "UTC"
    watch: bool = True
    settle_seconds: Annotated[float, Field(ge=0)] = 20


class Event(Section):
    date: Day
    label: Text
    issue: Text | None = None


class Privacy(Section):
    min_cell_size: Count = 10


class Location(Section):
    backend: Literal["builtin", "carmen"] = "builtin"
    us_only: bool = False
    use_bio: bool = False


class Validation(Section):
    """With an `issue`, the share in favour is compared; without one, the share of red users."""

    source: Text | None = None
    sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")] | None = None
    columns: Annotated[list[Text], Field(min_length=1)] = ["value"]
    encoding: Encoding | None = None
    issue: Text | None = None
    start: Day | None = None
    end: Day | None = None
    min_users: Count = 10
    min_r: Annotated[float, Field(ge=-1, le=1)] = 0.4


BUILT_IN_VALIDATIONS: dict[str, dict[str, Any]] = {
    "vote_share": {},
    "mask_survey": {
        "issue": "masking",
        "columns": ["sometimes", "frequently", "always"],
        "start": date(2020, 7, 1),
        "end": date(2020, 7, 15),
    },
}


class States(Section):
    min_transitions: Count = 100
    min_r: Share = 0.2
    expect_trend: bool = True


class Compute(Section):
    workers: Count | None = None
    memory_gb: Annotated[float, Field(ge=1)] = 4
    scheduler: Text | None = None
    wait_minutes: Annotated[float, Field(gt=0)] = 30


class Settings(Section):
    study: StudySection
    tweets: Annotated[list[TweetFiles], Field(min_length=1)] = []
    issues: Annotated[dict[Text, Issue], Field(min_length=1)]
    collect: Collect = Collect()
    ingest: Ingest = Ingest()
    users: Users = Users()
    camps: Camps = Camps()
    ideology: Ideology = Field(Ideology(), validate_default=True)
    stance: Stance = Field(Stance(), validate_default=True)
    panel: Panel = Panel()
    trajectories: Trajectories = Trajectories()
    network: Network = Network()
    groups: Groups = Groups()
    counterfactuals: dict[Text, Counterfactual] = {}
    backtest: Backtest = Backtest()
    tracking: Tracking = Tracking()
    refresh: Refresh = Refresh()
    events: list[Event] = []
    privacy: Privacy = Privacy()
    location: Location = Location()
    validations: dict[CheckName, Validation] = Field({}, validate_default=True)
    states: States = States()
    compute: Compute = Compute()
    covariates: Covariates = Covariates()

    @model_validator(mode="after")
    def _has_posts(self) -> Self:
        if not (self.tweets or self.collect.is_wanted):
            raise ValueError("tweets is required")
        return self

    @model_validator(mode="before")
    @classmethod
    def _posts_are_tweets(cls, values: Any) -> Any:
        if not isinstance(values, dict) or "posts" not in values:
            return values
        both = (values.get(key, []) for key in ("tweets", "posts"))
        entries = [entry for each in both for entry in (each if isinstance(each, list) else [each])]
        return {key: value for key, value in values.items() if key != "posts"} | {"tweets": entries}

    @field_validator("tweets", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, dict) else value

    def group_of(self, label: str) -> str | None:
        """A camp's name, or a label in users.groups."""
        named = {name.casefold(): group for group, name in self.camps.names.items()}
        given = named.get(label.casefold()) if self.camps.given_names else None
        return given or self.users.group_of(label)

    @field_validator("ideology")
    @classmethod
    def _with_a_cut_for_few_accounts(cls, given: Ideology, info: ValidationInfo) -> Ideology:
        """Hardly anyone reposts one of a few accounts ten times."""
        has_accounts = "camps" in info.data and info.data["camps"].blue.accounts
        if has_accounts and "min_retweets" not in given.model_fields_set:
            return given.model_copy(update={"min_retweets": 1})
        return given

    @field_validator("stance")
    @classmethod
    def _with_a_student_for_the_language(cls, given: Stance, info: ValidationInfo) -> Stance:
        is_in_english = "study" not in info.data or info.data["study"].is_in_english
        if is_in_english or "model" in given.student.model_fields_set:
            return given
        student = given.student.model_copy(update={"model": MULTILINGUAL_STUDENT})
        return given.model_copy(update={"student": student})

    @field_validator("validations", mode="before")
    @classmethod
    def _with_built_in_checks(cls, given: Any, info: ValidationInfo) -> Any:
        if "study" in info.data and not info.data["study"].has_states:
            if given:
                raise ValueError('these compare US states, and study.country is not "US"')
            return given
        if not isinstance(given, dict) or not all(isinstance(v, dict) for v in given.values()):
            return given
        names = [*BUILT_IN_VALIDATIONS, *given]
        return {name: BUILT_IN_VALIDATIONS.get(name, {}) | given.get(name, {}) for name in names}

    @model_validator(mode="after")
    def _has_what_each_stage_needs(self) -> Self:
        camp = self.camps.blue
        anchors = camp.accounts or camp.communities or camp.flairs
        if not (self.ideology.elites or self.users.attributes or anchors):
            raise ValueError(
                "set ideology.elites or users.attributes, or list accounts, communities or flairs "
                "under camps.blue and camps.red, so that users get a group"
            )
        if self.ideology.elites and camp.accounts:
            raise ValueError("set either ideology.elites or the camps' accounts")
        if self.location.us_only and not self.study.has_states:
            raise ValueError('location.us_only is true, and study.country is not "US"')
        for name, check in self.validations.items():
            if check.source and check.issue and check.issue not in self.issues:
                raise ValueError(f"validations.{name}.issue: there is no issue {check.issue!r}")
        named = [(f"counterfactuals.{name}", c.issue) for name, c in self.counterfactuals.items()]
        for key, wanted in [*named, *(("events", event.issue) for event in self.events)]:
            if wanted and wanted not in self.issues:
                raise ValueError(f"{key}.issue: there is no issue {wanted!r}")
        if self.groups.column and not self.users.attributes:
            raise ValueError("groups.column names a column of users.attributes, which is not set")
        for name, issue in self.issues.items():
            if issue.label_error is not None and issue.error_sample:
                raise ValueError(f"issues.{name}: set either label_error or error_sample")
            for part in ("codebook", "examples"):
                if getattr(issue, part) and getattr(issue, f"{part}_file"):
                    raise ValueError(f"issues.{name}: set either {part} or {part}_file")
            if not (issue.keywords or issue.keyword_file):
                raise ValueError(f"issues.{name} needs keywords, a keyword_file or a preset")
        return self
