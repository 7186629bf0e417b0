"""Phase one: partisans' scores, from the elites that they retweet."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ap_ml.ideology.ideal_points import EliteScale, bipartite_graph, fit_ideal_points
from ap_ml.ideology.problem import Problem
from ap_ml.ideology.sampled import Sampling
from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading, write_query, write_rows
from ap_platform.files.atomic import read_json, replacing, write_json
from ap_platform.stages.ideology.elite_graph import elite_file
from ap_platform.study import keys
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings

log = logging.getLogger(__name__)


def _settings(settings: Settings) -> object:
    return settings.ideology.model_dump(include={"min_retweets", "cut", "method", "nuts"})


def scale_folder(study: Study) -> Path:
    return study.models / keys.ideal_points(study.settings, study.hashes(elite_file(study)))


def _graph(db: Connection, elites: list[str]) -> Any:
    """Its rows are numbered as in the table `numbered`."""
    db.register("columns", pa.table({"elite_id": elites, "elite": np.arange(len(elites))}))
    edges = db.execute(
        "select number, elite from elite_retweets natural join numbered natural join columns"
    )
    users, targets = edges.fetchnumpy().values()
    [(n_users,)] = db.execute("select count(*) from numbered").fetchall()
    return bipartite_graph(users, targets, (n_users, len(elites)))


def _fit(db: Connection, study: Study, folder: Path) -> None:
    query = """select distinct elite_id, phi
        from elites semi join elite_retweets using (elite_id) order by 1"""
    listed = dict(db.execute(query).fetchall())
    if all(phi is None for phi in listed.values()):
        return
    ideology = study.settings.ideology
    sampling = Sampling(**ideology.nuts.model_dump()) if ideology.method == "nuts" else None
    problem = Problem(_graph(db, list(listed)), np.array(list(listed.values()), dtype=float))
    scale, solution = fit_ideal_points(problem, sampling)
    with replacing(folder) as temporary:
        values = {name: np.asarray(value).tolist() for name, value in asdict(scale).items()}
        write_json(temporary / "elites.json", {"elite_id": list(listed)} | values)
        about = {"method": ideology.method, "users": problem.graph.shape[0], "elites": len(listed)}
        write_json(
            temporary / "model.json", about | solution.diagnostics | {"warnings": solution.warnings}
        )


@stage(
    outputs=["ideal_points", "elite_scores"],
    upstream=["elite_retweets", "elites"],
    settings=_settings,
    needs_gpu=lambda settings: settings.ideology.method == "nuts",
)
def ideal_points(study: Study) -> dict[str, Any]:
    """Each partisan's position on the elite file's scale, with its standard error."""
    folder, elites = scale_folder(study), []
    with reading(study, "elite_retweets", "elites") as db:
        db.execute(
            """create table numbered as
            select user_id, row_number() over (order by user_id) - 1 as number
            from elite_retweets group by user_id"""
        )
        if folder.exists():
            log.info(
                "Scoring users with the elite scores fitted earlier; --retrain fits them again."
            )
        else:
            _fit(db, study, folder)
        scores = errors = np.zeros(0)
        if saved := read_json(folder / "elites.json"):
            names = saved.pop("elite_id")
            arrays = (np.array(saved[name]) for name in ("popularity", "phi", "phi_se", "offset"))
            popularity, phi, phi_se, offset = arrays
            scale = EliteScale(popularity, phi, phi_se, offset, saved["gamma"], saved["slope"])
            scores, errors = scale.user_scores(_graph(db, names))
            elites = [
                {"elite_id": name, "ideology_score": score, "ideology_score_se": error}
                for name, score, error in zip(names, *scale.elite_scores(), strict=True)
                if not np.isnan(score)
            ]
        elif study.settings.ideology.elites or study.settings.camps.blue.accounts:
            log.warning(
                "No user passes the cut on retweets of scored elites; see ideology.min_retweets."
            )
        columns = {
            "number": np.arange(len(scores)),
            "ideology_score": scores,
            "ideology_score_se": errors,
        }
        db.register("scored", pa.table(columns))
        query = """select * exclude (number) from numbered
            left join (from scored where not isnan(ideology_score)) using (number)"""
        write_query(db, study, "ideal_points", query)
    write_rows(study, "elite_scores", elites)
    return {
        key: value for key, value in read_json(folder / "model.json", {}).items() if value != []
    }
