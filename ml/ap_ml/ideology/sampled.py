"""The `nuts` method, as in the paper. It builds the full matrix, so at scale it needs a GPU."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ap_ml.ideology.problem import GAMMA_SD, LAMBDA_SD, Problem, Solution
from ap_platform.errors import ModelError

_WORST_R_HAT, _FEWEST_DRAWS_PER_CHAIN = 1.05, 25


@dataclass(frozen=True)
class Sampling:
    """`draws` is for each chain."""

    chains: int = 4
    warmup: int = 500
    draws: int = 1000
    seed: int = 0


def fit_nuts(problem: Problem, sampling: Sampling) -> Solution:
    try:
        import jax
        import numpyro
        from numpyro import distributions
        from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
        from numpyro.infer import MCMC, NUTS, init_to_value
    except ImportError:
        raise ModelError(
            'NUTS needs numpyro. Install the extra: pip install -e ".[nuts]"'
        ) from None
    n_users, n_elites = problem.graph.shape

    def model(edges: Any) -> None:
        normal = distributions.Normal
        popularity = numpyro.sample(
            "lambda", normal(problem.lambda_mean, LAMBDA_SD).expand([n_elites])
        )
        phi = numpyro.sample("phi", normal(*problem.phi_prior))
        eta, theta = (numpyro.sample(name, normal().expand([n_users])) for name in ("eta", "theta"))
        gamma = numpyro.sample("gamma", distributions.HalfNormal(GAMMA_SD))
        logits = popularity + eta[:, None] - gamma * (phi - theta[:, None]) ** 2
        numpyro.sample("edges", distributions.Bernoulli(logits=logits), obs=edges)

    start = {
        name: np.asarray(value, np.float32) for name, value in problem.starting_values().items()
    }
    sampler = MCMC(
        NUTS(model, init_strategy=init_to_value(values=start)),
        num_warmup=sampling.warmup,
        num_samples=sampling.draws,
        num_chains=sampling.chains,
        chain_method="sequential",
        progress_bar=n_users * n_elites > 100_000,
    )
    edges = problem.graph.astype(np.float32).toarray()
    sampler.run(jax.random.PRNGKey(sampling.seed), edges, extra_fields=("diverging",))
    draws = {name: np.asarray(value, float) for name, value in sampler.get_samples(True).items()}
    diagnostics = {
        "largest_r_hat": float(
            np.max([np.max(split_gelman_rubin(each)) for each in draws.values()])
        ),
        "smallest_effective_sample": float(
            np.min([np.min(effective_sample_size(each)) for each in draws.values()])
        ),
        "divergences": int(np.sum(sampler.get_extra_fields()["diverging"])),
    }
    mean = {name: each.mean(axis=(0, 1)) for name, each in draws.items()}
    phi_sd, theta_sd = (draws[name].std(axis=(0, 1)) for name in ("phi", "theta"))
    r_hat, effective, divergences = diagnostics.values()
    faults = _faults(r_hat, effective, divergences, sampling.chains)
    return Solution(
        mean["lambda"],
        mean["phi"],
        phi_sd,
        float(mean["gamma"]),
        mean["theta"],
        theta_sd,
        diagnostics,
        faults,
    )


def _faults(r_hat: float, effective: float, divergences: float, chains: int) -> list[str]:
    found = []
    if not r_hat <= _WORST_R_HAT:
        found.append(f"NUTS: the chains disagree (R-hat {r_hat:.2f}). Raise the warm-up and draws.")
    if not effective >= _FEWEST_DRAWS_PER_CHAIN * chains:
        found.append(f"NUTS: an effective sample size is only {effective:.0f}. Raise the draws.")
    if divergences:
        found.append(f"NUTS: {divergences} transitions diverged, so the scores may be biased.")
    return found
