"""The map of the product: every step of a run, in order. Each folder is a group in the UI."""

from ap_platform.engine.dbt import stamps_with_dbt
from ap_platform.engine.freshness import Stamps
from ap_platform.stages.estimates import findings, fits, influence, networks, parties, robustness
from ap_platform.stages.ideology import communities, elite_graph, groups, ideal_points, text_scores
from ap_platform.stages.location import homes
from ap_platform.stages.posts import authors, issues, tweets
from ap_platform.stages.projections import forecasts, paths, tracking
from ap_platform.stages.publication import publish
from ap_platform.stages.stance import classifiers, coverage, errors, scores, training
from ap_platform.stages.users import edges, profiles
from ap_platform.stages.validation import metrics, states
from ap_platform.study.folder import Study

_GROUPS = {
    "posts": (
        tweets.tweets,
        tweets.study_settings,
        issues.issue_tweets,
        authors.authors,
        authors.user_attributes,
    ),
    "location": (homes.user_locations,),
    "ideology": (
        groups.camps,
        elite_graph.elite_retweets,
        ideal_points.ideal_points,
        communities.community_groups,
        groups.labelled_users,
        text_scores.text_ideology,
        groups.user_ideology,
    ),
    "users": (profiles.users, profiles.daily_activity, edges.edges),
    "stance": (
        training.stance_model,
        classifiers.stance_classifiers,
        scores.tweet_stances,
        coverage.stance_coverage,
        errors.label_errors,
    ),
    "panel": (),  # dbt's models.
    "estimates": (
        networks.network_fits,
        influence.influence_fits,
        fits.parameters,
        influence.placebo_fits,
        findings.findings,
        parties.group_parameters,
        robustness.robustness,
    ),
    "projections": (
        paths.trajectories,
        paths.counterfactuals,
        forecasts.forecasts,
        tracking.backtests,
        tracking.rolling_parameters,
    ),
    "validation": (metrics.classifier_metrics, states.validations, states.state_correlations),
}
GROUP_ORDER = (*_GROUPS, "publication")
_ANALYSIS = [stage for stages in _GROUPS.values() for stage in stages]
PYTHON_STAGES = (*_ANALYSIS, publish.warehouse_after(_ANALYSIS), publish.report)


def stamps_of(study: Study) -> Stamps:
    return stamps_with_dbt(study, PYTHON_STAGES)
