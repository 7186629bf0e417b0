"""Ideal points on real follows, from 20 well-followed accounts a side and no scores."""

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from ap_ml.ideology.ideal_points import bipartite_graph, fit_ideal_points
from ap_ml.ideology.problem import Problem
from ap_platform.sql import connect
from ap_platform.stages.ideology.admission import admitted
from benchmarks.common import real_data

A_SIDE, BEST_FOLLOWED, DRAWS = 20, 60, 10


def user_scores(ties: pd.DataFrame, anchors: pd.DataFrame) -> pd.Series:
    (user, users), (elite, elites) = pd.factorize(ties.user_id), pd.factorize(ties.elite_id)
    graph = bipartite_graph(user, elite, (len(users), len(elites)))
    listed = anchors.set_index("elite_id").phi.reindex(elites).to_numpy(float)
    scale, solution = fit_ideal_points(Problem(graph, listed))
    return pd.Series(scale.user_scores(graph, solution)[0], users)


def as_in_a_study(ties: pd.DataFrame, anchors: pd.DataFrame) -> pd.DataFrame:
    with connect() as db:
        db.register("ties", ties)
        db.register("anchors", anchors)
        others = db.sql(admitted("ties", "anchors")).df().elite_id
    return ties[ties.elite_id.isin([*anchors.elite_id, *others])]


def main() -> None:
    folder = real_data() / "ideology"
    ties = pd.read_csv(folder / "follows.csv", dtype=str).drop_duplicates()
    is_red = pd.read_csv(folder / "follows_user_party.csv").set_index("user_id").party == "R"
    elites = pd.read_csv(folder / "mccabe_elites_phi_2021.tsv", sep="\t", dtype={"user_id": str})
    sides = np.sign(elites.groupby("user_id").phi.mean())
    sides = sides.reindex(ties.elite_id.value_counts().index)
    results = []
    for rng in map(np.random.default_rng, range(DRAWS)):
        drawn = [
            (account, side)
            for side in (-1.0, 1.0)
            for account in rng.choice(sides[sides == side].index[:BEST_FOLLOWED], A_SIDE, False)
        ]
        anchors = pd.DataFrame(drawn, columns=["elite_id", "phi"])
        for route, kept in (("ideal-points", ties), ("study", as_in_a_study(ties, anchors))):
            scores = user_scores(kept, anchors).reindex(is_red.index)
            # The method was chosen on the even rows. A user with no score counts as zero.
            for users, rows in (("all", slice(None)), ("held out", slice(1, None, 2))):
                ours, truth = scores.iloc[rows], is_red.iloc[rows]
                auc = roc_auc_score(truth, ours.fillna(0))
                right = ((ours > 0) == truth)[ours.notna()].mean()
                results.append((route, users, auc, ours.notna().mean(), right))
    table = pd.DataFrame(results, columns=["route", "users", "AUC", "scored", "right side"])
    print(f"Anchored ideal points, over {DRAWS} draws")
    print(table.groupby(["route", "users"]).agg(["mean", "min"]).round(3).to_string())


if __name__ == "__main__":
    main()
