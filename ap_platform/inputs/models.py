"""A model with any number of groups, as a TOML file."""

from collections.abc import Sized
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from ap_platform.errors import UserError
from ap_platform.files.encoding import decode_file
from ap_platform.files.toml_text import parse_toml
from ap_platform.model.dynamics.ode import Model
from ap_platform.study.loading import describe
from ap_platform.study.settings import Section
from ap_platform.study.values import Share, Text


@dataclass(frozen=True)
class NamedModel:
    model: Model
    groups: list[str]
    start: list[float]


class _Layout(Section):
    groups: list[Text]
    shares: list[Share]
    emotions: list[list[float]]
    inertia: list[float]
    start: list[Share]


def read_model(path: Path, exposure: str = "degree") -> NamedModel:
    values = parse_toml(str(path), decode_file(str(path), path.read_bytes()))
    try:
        given = _Layout(**values)
        lists: list[Sized] = [
            given.groups,
            given.shares,
            given.emotions,
            given.inertia,
            given.start,
        ]
        if any(len(each) != len(set(given.groups)) for each in (*lists, *given.emotions)):
            raise UserError("each list, and each row of emotions, needs one entry for each group.")
        emotions, inertia = np.array(given.emotions), np.array(given.inertia)
        model = Model(emotions, inertia, np.array(given.shares), exposure)
    except ValidationError as error:
        raise UserError(f"{path}: {describe(error.errors()[0])}") from None
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    return NamedModel(model, given.groups, given.start)
