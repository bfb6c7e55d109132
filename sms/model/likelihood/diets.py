"""The expected diet of each stomach sample, and the likelihood of the observed one."""

import numpy as np
import pandas as pd
from scipy.special import gammaln

from sms._ext.likelihood import Dirichlet
from sms.inference.graph import Floats, Machine, Quantity
from sms.model.likelihood.terms import Information, Likelihood, Term
from sms.model.process.keys import key_proportions
from sms.model.process.population import Population
from sms.model.process.suitability import Suitability

SHARE_FLOOR = 1e-7  # the original replaces a smaller expected share by ten times this
LARGEST_SHARE = 0.99  # in the variance of the normal and log-normal likelihoods


class Diets:
    """The expected diets of the included samples.

    A sample's food is only its own kept cells: a prey or a length class that was not recorded in
    it is not available to it. Arrays by cell follow `Stomachs.used`.
    """

    def __init__(self, population: Population, suitability: Suitability) -> None:
        self.stomachs = stomachs = suitability.stomachs
        self.rules = suitability
        self.frame, self.parameters = population.frame, suitability.parameters
        graph, used = suitability.graph, stomachs.used
        self.samples, self.sample = np.unique(stomachs.category_sample, return_inverse=True)
        self.predator = stomachs.predator[self.samples]
        categories, fish = len(self.sample), stomachs.is_fish[used]

        cells, eater = used[fish], stomachs.sample[used[fish]]
        self.abundance, self.size_preference = graph.zeros(len(used)), graph.ones(len(used))
        self.abundance[fish] = self.abundance_at_length(population, cells)
        self.size_preference[fish] = suitability.of_size(
            stomachs.predator[eater],
            stomachs.prey[cells],
            stomachs.predator_size[eater],
            stomachs.prey_size[cells],
            graph.ones(len(cells)),
        )
        self._preferred = self.abundance * self.size_preference
        mass = np.where(fish, stomachs.prey_mass[used], 0.0)
        biomass = self._preferred.sum_by(stomachs.category, categories, mass)

        # By category: the suitability of a prey species, or the suitable biomass of other food.
        is_fish, prey = stomachs.is_fish[stomachs.first_cell], stomachs.prey[stomachs.first_cell]
        self.suitability = graph.zeros(categories)
        own = stomachs.category_sample[is_fish]
        self.suitability[is_fish] = suitability.of_species(
            stomachs.area[own], stomachs.season[own], stomachs.predator[own], prey[is_fish]
        )
        own = stomachs.category_sample[~is_fish]
        self.suitability[~is_fish] = suitability.of_other_food(
            stomachs.area[own],
            stomachs.season[own],
            stomachs.predator[own],
            stomachs.predator_size[own],
        )
        self.food = graph.where(is_fish, biomass, 1.0) * self.suitability
        self.expected = self.food / self.food.sum_by(self.sample, len(self.samples))[self.sample]

        self.is_dirichlet = self.frame.options.diet_likelihood.startswith("dirichlet")
        self.precision = self._dirichlet_precision() if self.is_dirichlet else graph.zeros(0)
        self.variance = graph.zeros(0) if self.is_dirichlet else self._variance()
        self.term = self._dirichlet() if self.is_dirichlet else self._normal()

    def abundance_at_length(self, population: Population, cells: np.ndarray) -> Quantity:
        """The numbers inside the model area in the length class of each cell."""
        frame, run = self.frame, self.frame.run
        place = ["area", "year", "quarter", "species", "length_class"]
        wanted = self.stomachs.cells.iloc[cells].rename(columns={"prey": "species"})[place]
        classes = pd.MultiIndex.from_frame(wanted.drop_duplicates())
        group = classes.get_indexer(pd.MultiIndex.from_frame(wanted))
        key = run.tables["stomach_keys"]
        target = classes.get_indexer(pd.MultiIndex.from_frame(key[place]))
        age = run.positions("stomach_keys", "age")
        rows = np.flatnonzero((target >= 0) & (age >= 0))
        cell = frame.season_of(key)[rows], run.positions("stomach_keys", "species")[rows], age[rows]

        weight = key_proportions(frame, self.parameters, "stomach_keys")[rows]
        weight *= frame.cells("biology", "share_in_area")[cell]
        return population.seen[cell].sum_by(target[rows], len(classes), weight)[group]

    def _dirichlet_precision(self) -> Quantity:
        """α0 of each sample."""
        stomachs, graph, predator = self.stomachs, self.parameters.graph, self.predator
        hauls = np.minimum(stomachs.hauls[self.samples], stomachs.option("max_hauls")[predator])
        rule = stomachs.option("sample_precision")[predator]
        per_haul = self.parameters.by_species("Stom_var", 1.0) * stomachs.precision_scale
        precision = graph.where(rule == "estimated", per_haul[predator], 1.0) * hauls - 1.0
        precision[rule == "one"] = 1.0

        has_given = stomachs.has_given_precision[predator]
        given = stomachs.given_precision[self.samples[has_given]]
        if self.frame.options.diet_likelihood == "dirichlet-capped":
            precision[has_given] = (precision[has_given] / given).minimum(1.0) * given
        else:
            precision[has_given] = given
        return precision

    def _dirichlet(self) -> Quantity:
        graph = self.parameters.graph
        floor = 0.0 if self.frame.corrects("diet-floor") else SHARE_FLOOR
        logs = self.stomachs.log_observed()
        return graph.add(
            Dirichlet(
                graph.tape, self.sample, self.expected.slots, logs, self.precision.slots, floor
            )
        )

    def _variance(self) -> Quantity:
        """Of each category's share, or of its logarithm."""
        stomachs, graph, predator = self.stomachs, self.parameters.graph, self.predator[self.sample]
        hauls = np.zeros(len(self.sample))
        np.maximum.at(hauls, stomachs.category, stomachs.cell_hauls[stomachs.used])
        rule = stomachs.option("sample_precision")[predator]
        hauls[rule == "one"] = 1.0
        scale = self.parameters.by_species("Stom_var", 1.0) * stomachs.precision_scale
        scale = graph.where(rule == "estimated", scale[predator], 1.0)
        share = self.expected.minimum(LARGEST_SHARE)
        if self.frame.options.diet_likelihood == "normal":
            return share * (1.0 - share) * scale / hauls
        root = (0.5 * (0.25 + (1.0 / share - 1.0) / (scale * hauls)).log()).exp()
        return (0.5 + root).log()

    def _normal(self) -> Quantity:
        if self.frame.options.diet_likelihood == "normal":
            self._residual = self.stomachs.rescaled - self.expected
        else:
            self._residual = self.stomachs.log_observed() - self.expected.log()
        each = self.variance.log() + self._residual * self._residual / self.variance
        return each.sum_by(self.sample, len(self.samples), 0.5)

    def add_to(self, likelihood: Likelihood) -> None:
        """Add the weight shares and, if the run uses them, the prey counts."""
        weight = self.stomachs.option("diet_weight")[self.predator]
        likelihood.terms.append(Term("diet", self.predator, self.term, weight))
        each, categories = weight[self.sample], np.bincount(self.sample)

        def of_share(at: Machine) -> Floats:
            share = np.maximum(at[self.expected], SHARE_FLOOR)
            return np.asarray(each * (at[self.precision][self.sample] / share + share**-2))

        if self.is_dirichlet:
            likelihood.information += [
                Information(self.expected, of_share),
                Information(
                    self.precision, lambda at: weight * (categories - 1) / at[self.precision] ** 2
                ),
            ]
        else:
            likelihood.information += [
                Information(self._residual, lambda at: each / at[self.variance]),
                Information(self.variance, lambda at: each / (2 * at[self.variance] ** 2)),
            ]
        if self.frame.options.prey_counts:
            likelihood.terms.append(self._prey_counts())

    def _prey_counts(self) -> Term:
        """A multinomial for the length classes within each prey species of a sample."""
        stomachs, species = self.stomachs, len(self.frame.names)
        predator = stomachs.predator[stomachs.sample]
        counted = (
            stomachs.is_fish
            & stomachs.included[stomachs.sample]
            & (stomachs.option("size_preference") == "log-normal")[predator]
        )
        count = np.where(counted, np.nan_to_num(stomachs.cells["count"].to_numpy(float)), 0.0)
        _, first, block = np.unique(
            stomachs.sample * (species + 1) + stomachs.prey, return_index=True, return_inverse=True
        )
        constant = np.zeros(species)
        np.add.at(constant, predator, _log_factorial(count))
        np.add.at(
            constant, predator[first], -_log_factorial(np.bincount(block, count).astype(float))
        )
        used, seen = stomachs.used, count[stomachs.used] > 0
        totals = self._preferred.sum_by(block[used], len(first))[block[used[seen]]]
        log_share = (self._preferred[seen] / totals).log()
        value = constant - log_share.sum_by(predator[used[seen]], species, count[used[seen]])
        # For an assessed predator, the original uses this weight's column for something else.
        weight = stomachs.option("prey_count_weight") * ~self.frame.assessed
        eaters = np.unique(self.predator)
        return Term("diet_numbers", eaters, value[eaters], weight[eaters])


def _log_factorial(count: Floats) -> Floats:
    """The original's: exact below 100, and Stirling's leading terms from there."""
    large = np.maximum(count, 1.0)
    return np.where(count < 100, gammaln(count + 1), large * np.log(large) - large)
