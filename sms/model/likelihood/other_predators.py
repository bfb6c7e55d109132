"""The likelihood of the factors on the given numbers of the other predators."""

import numpy as np

from sms.model.frame import Frame
from sms.model.likelihood.terms import Information, Likelihood, Residuals, Term
from sms.model.parameters import Parameters


def add_other_predators(likelihood: Likelihood, frame: Frame, parameters: Parameters) -> None:
    """Tie each factor to its pseudo-observations, or to observed numbers."""
    noise = frame.options.abundance_noise
    if noise.model == "off" or noise.phase <= 0:
        return
    parts, species, weights = [], [], []
    for s, predator in enumerate(frame.options.species):
        factors, error = parameters("other_pred_noise_fac", predator.name), predator.abundance_error
        if error is None:
            continue
        for i in range(len(factors)):
            if noise.model == "prior":
                parts.append(np.array(error.pseudo_observations[i]) - factors[i])
            else:
                cells = frame.exists[:, s] & (frame.ages >= error.first_age)
                given = frame.cells("biology", "abundance")[:, s][cells]
                observed = frame.cells("biology", "abundance_observed")[:, s][cells]
                parts.append(np.log(observed / given) - factors[i].log())
            species.append(s)
            weights.append(error.weight)
    if not parts:
        return

    group = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    residuals, weight = Residuals.of(parameters.graph.join(parts), group), np.array(weights)
    estimated = parameters("other_pred_noise_fac_s2")
    variance = estimated if noise.estimate_variance else residuals.spread(lost=1)
    value = residuals.normal(variance)
    likelihood.terms.append(Term("other_predator_noise", np.array(species), value, weight))
    likelihood.information += [
        Information(residuals.value, lambda at: (weight / at[variance])[group]),
        Information(variance, lambda at: weight * residuals.count / (2 * at[variance] ** 2)),
    ]
