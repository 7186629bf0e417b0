"""Great Expectations suites. It has no DuckDB backend, so they run on frames, a batch at a time."""

import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ap_ml.stance import STANCES
from ap_platform.checks.check import Check, Verdict
from ap_platform.engine.by_batch import BatchedTable
from ap_platform.engine.store import Connection, reading
from ap_platform.geo.states import STATES
from ap_platform.study.folder import Study

Expectation = tuple[str, dict[str, Any]]
_BATCH_ROWS = 1_000_000
_ROWS_NAMED = 5


def filled(*columns: str) -> list[Expectation]:
    return [("ExpectColumnValuesToNotBeNull", {"column": column}) for column in columns]


def between(column: str, low: float | None, high: float | None) -> Expectation:
    return "ExpectColumnValuesToBeBetween", {"column": column, "min_value": low, "max_value": high}


def one_of(column: str, values: Sequence[Any]) -> Expectation:
    return "ExpectColumnValuesToBeInSet", {"column": column, "value_set": list(values)}


@dataclass(frozen=True)
class Suite:
    """`query` gives a column `row_name`, by which a failure names its rows.

    Rows with the same values are checked once, under the first of their names.
    """

    table: str
    query: str
    expectations: Sequence[Expectation]

    def __call__(self, study: Study) -> Verdict:
        with reading(study, self.table) as db:
            unnamed = self._alike("null")
            if self.table == "tweets":
                BatchedTable("kinds_of_tweets", unnamed, ["tweets"]).write(db, study)
                unnamed = "from kinds_of_tweets"
            verdict = self._verdict(db, unnamed)
            if verdict.status == "failed":  # Names are slow to gather, so they wait until now.
                return self._verdict(db, self._alike("min(row_name)"))
            return verdict

    def _alike(self, name: str) -> str:
        return f"""select * exclude (row_name), {name} as row_name, count(*) as n_rows
            from ({self.query}) group by all"""

    def _verdict(self, db: Connection, query: str) -> Verdict:
        n_rows = 0
        for batch in db.sql(query).to_arrow_reader(_BATCH_ROWS):
            frame = batch.to_pandas()
            n_rows += int(frame["n_rows"].sum())
            if faults := list(self._faults(frame)):
                return Verdict("failed", " ".join(faults))
        if not n_rows:  # An empty table would meet every expectation.
            return Verdict("not run", f"{self.table} has no rows to check.")
        return Verdict("passed", f"{n_rows:,} rows met {len(self.expectations)} expectations.")

    def _faults(self, frame: Any) -> Iterator[str]:
        os.environ["GX_ANALYTICS_ENABLED"] = "false"
        logging.getLogger("great_expectations").setLevel(logging.ERROR)
        with warnings.catch_warnings():  # In a notebook it asks for widgets, for bars that are off.
            warnings.filterwarnings("ignore", "IProgress not found")
            import tqdm.auto  # noqa: F401
        import great_expectations as gx

        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = {"globally": False}
        asset = context.data_sources.add_pandas("study").add_dataframe_asset(self.table)
        batch = asset.add_batch_definition_whole_dataframe("rows").get_batch({"dataframe": frame})
        expected = [getattr(gx.expectations, name)(**kw) for name, kw in self.expectations]
        outcome = batch.validate(gx.ExpectationSuite(name=self.table, expectations=expected))
        for result in outcome.results:
            if not result.success:
                config, found = result.expectation_config, result.result
                positions = found.get("partial_unexpected_index_list", [])[:_ROWS_NAMED]
                names = ", ".join(map(str, frame["row_name"].iloc[positions]))
                yield (
                    f"{self.table}.{config.kwargs['column']} fails {config.type}, "
                    f"in rows such as: {names}."
                )


def _suite(name: str, description: str, table: str, query: str, *rules: Expectation) -> Check:
    return Check(name, table, description, Suite(table, query, rules), is_blocking=True)


SUITES = (
    _suite(
        "tweets_are_whole",
        "Every tweet has an id, an author, a text, a plausible time and a point on Earth if any.",
        "tweets",
        """select tweet_id as row_name, latitude, longitude, year(created_at) as year,
            tweet_id != '' as has_id, user_id != '' as has_author, text != '' as has_words
        from tweets""",
        *filled("has_id", "has_author", "has_words", "year"),
        between("year", 2000, 2100),
        between("latitude", -90, 90),
        between("longitude", -180, 180),
    ),
    _suite(
        "locations_are_states",
        "Every home is one of the 50 states or DC, and says how it was found.",
        "user_locations",
        "select user_id as row_name, state, location_method from user_locations "
        "where state is not null",
        one_of("state", list(STATES)),
        *filled("location_method"),
    ),
    _suite(
        "stances_are_probable",
        "Every answered tweet has one of the three stances, and probabilities that add up to 1.",
        "tweet_stances",
        """select tweet_id as row_name, stance, least(p_favor, p_against, p_neutral) as p_least,
            p_favor + p_against + p_neutral as p_total
        from tweet_stances where stance is distinct from 'unanswered'""",
        *filled("stance", "p_total"),
        one_of("stance", STANCES),
        between("p_least", 0, 1),
        between("p_total", 0.999, 1.001),
    ),
    _suite(
        "groups_have_a_source",
        "Every group is blue or red, and says where it came from.",
        "user_ideology",
        """select user_id as row_name, ideology_group, ideology_source,
            round(ideology_score) as ideology_score
        from user_ideology where ideology_group is not null""",
        one_of("ideology_group", ["blue", "red"]),
        *filled("ideology_source"),
        between("ideology_score", -1e6, 1e6),
    ),
    _suite(
        "estimates_are_finite",
        "Every fit marked ok has three finite estimates, each inside its own interval.",
        "parameters",
        """select concat_ws('/', issue, population, exposure, network, estimator, state)
            as row_name, alpha, beta, delta, pseudo_r2,
            least(alpha - alpha_low, alpha_high - alpha, beta - beta_low, beta_high - beta,
                delta - delta_low, delta_high - delta) as margin
        from parameters where status = 'ok'""",
        *filled("alpha", "beta", "delta"),
        *(between(name, -1e9, 1e9) for name in ("alpha", "beta", "delta")),
        between("pseudo_r2", None, 1),
        between("margin", 0, None),
    ),
)
