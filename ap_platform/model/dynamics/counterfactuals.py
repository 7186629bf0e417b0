"""The paper's what-ifs."""

from dataclasses import replace

from ap_platform.model.dynamics.ode import Scenario

SWEEP = (-1, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 1)
DIVIDED_START = (0.9, 0.1)
SCENARIOS = (
    *(f"beta = {k:g} alpha" for k in SWEEP),
    "alpha = 0, shared start",
    "alpha = 0, divided start",
)


def counterfactuals(fitted: Scenario) -> dict[str, Scenario]:
    """β swept from −α to α, and no in-group love from a shared and from a divided start."""
    blue, red = fitted.start
    overall = (1 - fitted.red_share) * blue + fitted.red_share * red
    changed = [
        *(replace(fitted, beta=k * fitted.alpha) for k in SWEEP),
        *(replace(fitted, alpha=0, start=start) for start in ((overall, overall), DIVIDED_START)),
    ]
    return dict(zip(SCENARIOS, changed, strict=True))
