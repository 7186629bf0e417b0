"""Every stage, from raw files to the published warehouse."""

from graphlib import TopologicalSorter
from pathlib import Path

from ap_platform.pipeline.dbt import dbt_stages, prepared_project
from ap_platform.pipeline.freshness import Stamps
from ap_platform.pipeline.stage import Stage
from ap_platform.stages import (
    elite_graph,
    fits,
    groups,
    ideal_points,
    issues,
    label_errors,
    locations,
    metrics,
    networks,
    parties,
    projections,
    publication,
    robustness,
    stance_classifiers,
    stance_model,
    stances,
    text_ideology,
    tracking,
    tweets,
    users,
    validation,
)
from ap_platform.study.folder import Study

PYTHON_STAGES = (
    tweets.tweets,
    tweets.study_settings,
    issues.issue_tweets,
    users.user_attributes,
    users.authors,
    locations.user_locations,
    elite_graph.elite_retweets,
    ideal_points.ideal_points,
    groups.labelled_users,
    text_ideology.text_ideology,
    groups.user_ideology,
    users.users,
    users.daily_activity,
    stance_model.stance_model,
    stance_classifiers.stance_classifiers,
    metrics.classifier_metrics,
    stances.tweet_stances,
    label_errors.label_errors,
    networks.edges,
    networks.network_fits,
    fits.parameters,
    parties.group_parameters,
    projections.trajectories,
    projections.counterfactuals,
    robustness.robustness,
    tracking.backtests,
    tracking.rolling_parameters,
    validation.validations,
    validation.state_correlations,
    publication.warehouse,
    publication.report,
)


def all_stages(dbt_project: Path) -> list[Stage]:
    """Python stages and dbt models, in an order in which they can run."""
    stages = [*PYTHON_STAGES, *dbt_stages(dbt_project)]
    maker = {output: stage for stage in stages for output in stage.outputs}
    order = TopologicalSorter({asset: stage.upstream for asset, stage in maker.items()})
    return list({maker[asset].name: maker[asset] for asset in order.static_order()}.values())


def stamps_of(study: Study) -> Stamps:
    return Stamps(study, all_stages(prepared_project(study.work)))
