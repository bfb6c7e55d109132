"""How suitable a prey, or other food, is to a predator. M2 and the diets share this."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from sms.model.inputs.options import Options
from sms.model.twin.blocks import Blocks, Flags, Floats, Ints
from sms.model.twin.web import Eaters, Encounters, Key, Web, setting


@dataclass(frozen=True)
class Taste:
    """The predation parameters, by species unless marked."""

    web: Web
    vulnerability: Floats  # [area, predator, prey]
    overlap: Floats  # [area, predator, quarter, prey]
    other_food_slope: Floats  # nu
    log_normal: Flags  # which predators have that size preference
    beta: Flags
    preferred_ratio: Floats  # eta, or the first shape of a beta curve
    ratio_variance: Floats  # tau, or its second shape
    prey_adjustment: Floats  # xi
    size_correction: Floats  # varpi
    mesh_l50: Floats  # NaN for a species whose keys are used as they are
    mesh_steepness: Floats


def read_taste(options: Options, web: Web, blocks: Blocks) -> Taste:
    """Give each predation parameter to its owner."""
    phases, count = options.phases, len(options.species)
    form = setting(options, "size_preference")
    curved = ~np.isin(form, ["uniform", "uniform-range"])

    estimated = blocks.take("init_season_overlap", web.overlap_parameter.max())
    overlap, is_estimated = web.overlap.copy(), web.overlap_parameter > 0
    overlap[is_estimated] = estimated[web.overlap_parameter[is_estimated] - 1]

    # From the first prey species to the last species but one.
    adjusted = np.logical_or.accumulate([s.prey for s in options.species])
    adjusted &= (np.arange(count) < count - 1) & (phases.prey_size_adjustment > 0)
    corrected = curved & (phases.size_ratio_correction >= 0)

    l50 = np.array([s.stock and s.stock.mesh_l50 for s in options.species], float)
    if phases.mesh <= 0:
        l50[:] = np.nan
    return Taste(
        web=web,
        vulnerability=blocks.spread("vulnera", web.linked, 0.0),
        overlap=overlap,
        other_food_slope=blocks.spread(
            "init_stl_other_suit_slope", setting(options, "other_food_slope"), 0.0
        ),
        log_normal=form == "log-normal",
        beta=np.isin(form, ["beta", "unimodal-beta"]),
        preferred_ratio=blocks.spread("init_pref_size_ratio", curved, np.nan),
        ratio_variance=blocks.spread("var_size_ratio_ini", curved, np.nan),
        prey_adjustment=blocks.spread("init_prey_size_adjustment", adjusted, 1.0),
        size_correction=blocks.spread("init_pref_size_ratio_correction", corrected, 0.0),
        mesh_l50=l50 + blocks.spread("init_L50", l50 == 0, 0.0),
        mesh_steepness=blocks.spread("init_s1", l50 >= 0, np.nan),
    )


def suitability(taste: Taste, eaters: Eaters, pairs: Encounters) -> Floats:
    """S = vulnerability · seasonal overlap · yearly overlap · size preference."""
    area, predator = eaters.area[pairs.eater], eaters.species[pairs.eater]
    quarter, size = eaters.quarter[pairs.eater], eaters.size[pairs.eater]
    preference = np.ones(len(size))
    for uses, curve in ((taste.log_normal, log_normal_preference), (taste.beta, beta_preference)):
        if (k := uses[predator]).any():
            preference[k] = curve(taste, predator[k], pairs.prey[k], size[k], pairs.prey_size[k])
    return np.asarray(
        taste.vulnerability[area, predator, pairs.prey]
        * taste.overlap[area, predator, quarter, pairs.prey]
        * pairs.yearly_overlap
        * preference
    )


def log_normal_preference(
    taste: Taste, predator: Ints, prey: Ints, size: Floats, prey_size: Floats
) -> Floats:
    """ψ = exp(-(ln r - η ξ - ϖ ln w)² / 2τ), where r = w / w' is the ratio of the sizes."""
    preferred = taste.preferred_ratio[predator] * taste.prey_adjustment[prey]
    preferred += taste.size_correction[predator] * np.log(size)
    distance = np.log(size / prey_size) - preferred
    return np.asarray(np.exp(-(distance**2) / (2 * taste.ratio_variance[predator])))


def beta_preference(
    taste: Taste, predator: Ints, prey: Ints, size: Floats, prey_size: Floats
) -> Floats:
    """ψ = z^(A-1) (1-z)^(B-1) / B(A, B), with z the place of ln r in the predator's whole range."""
    low = np.log(taste.web.min_ratio.min(axis=1)[predator])
    high = np.log(taste.web.max_ratio.max(axis=1)[predator])
    z = (np.log(size / prey_size) - 0.999 * low) / (1.001 * (high - low))
    a, b = taste.preferred_ratio[predator], taste.ratio_variance[predator]
    return np.asarray(z ** (a - 1) * (1 - z) ** (b - 1) / np.exp(betaln(a, b)))


def other_food(taste: Taste, eaters: Eaters) -> Floats:
    """Ω = other food · its overlap · (w / w°)^slope."""
    area, predator, quarter, size = eaters
    return np.asarray(
        taste.web.other_food[area, predator]
        * taste.overlap[area, predator, quarter, -1]
        * (size / taste.web.reference_size[predator]) ** taste.other_food_slope[predator]
    )


def key_proportions(taste: Taste, key: Key) -> Floats:
    """K*(l) ∝ K(l) · (1 + exp(s (1 - L / L50))): a key with the mesh's selection taken out."""
    l50, steepness = taste.mesh_l50[key.species], taste.mesh_steepness[key.species]
    raised = key.proportion * (1 + np.exp(steepness * (1 - key.length / l50)))
    total = np.bincount(key.group, raised)[key.group]
    return np.asarray(np.divide(raised, total, out=key.proportion.copy(), where=total > 0))
