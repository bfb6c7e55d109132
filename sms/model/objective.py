"""The whole objective of a run as one compiled program."""

import numpy as np

from sms.errors import InputError
from sms.inference.graph import Floats, Graph, Machine
from sms.model.frame import Flags, Frame
from sms.model.likelihood.catches import add_catches
from sms.model.likelihood.diets import Diets
from sms.model.likelihood.other_predators import add_other_predators
from sms.model.likelihood.recruitment import add_recruitment
from sms.model.likelihood.surveys import add_surveys
from sms.model.likelihood.terms import Likelihood, Term
from sms.model.parameters import Parameters, declare
from sms.model.process.fishing import fishing_mortality
from sms.model.process.population import Dynamics, Population
from sms.model.process.suitability import Suitability
from sms.model.stomachs import Stomachs


class Objective:
    """The weighted negative log-likelihood, and every quantity on the way to it."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.graph = graph = Graph()
        self.stomachs = stomachs = Stomachs(frame) if frame.options.predators else None
        self.parameters = parameters = Parameters(graph, frame, declare(frame, stomachs))
        suitability = Suitability(frame, stomachs, parameters) if stomachs else None
        self.population = population = Population(
            Dynamics(frame, parameters, suitability),
            parameters,
            fishing_mortality(frame, parameters),
        )

        self.likelihood = likelihood = Likelihood()
        add_catches(likelihood, population, parameters)
        add_surveys(likelihood, population, parameters)
        add_recruitment(likelihood, population, parameters)
        self.diets = None
        if suitability:
            add_other_predators(likelihood, frame, parameters)
            if len(suitability.stomachs.used):
                self.diets = Diets(population, suitability)
                self.diets.add_to(likelihood)

        if not (terms := [term for term in likelihood.terms if self.counts(term)]):
            raise InputError("The run has no observations in its model years. Check the years.")
        weights = np.concatenate([[], *(term.weight for term in terms)])
        self.total = graph.join([term.value for term in terms]).sum_by(0, 1, weights)
        self.corners = graph.corners()
        self.machine: Machine = graph.compile()

    def counts(self, term: Term) -> bool:
        """Whether a term is part of the objective in this run's mode."""
        is_predation = term.component.startswith(("diet", "other"))
        return is_predation or self.frame.options.mode != "diet-only"

    def run(self, values: Floats, machine: Machine | None = None) -> Machine:
        """Compute everything at parameters on the scale of ``sms.par``."""
        machine = machine or self.machine
        machine[self.parameters.all] = values
        machine[self.corners.width], machine[self.corners.side] = 0.0, np.nan
        machine.run()
        return machine

    def __call__(self, values: Floats) -> tuple[float, Floats]:
        """The objective and its gradient."""
        machine = self.run(values)
        return machine[self.total].item(), machine.gradient(self.total, 1.0, self.parameters.all)

    def check_finite(self, values: Floats, what: str) -> None:
        """Refuse parameters at which the objective is undefined, and say where it fails."""
        at = self.run(values)
        if np.isfinite(at[self.total]).all():
            return
        faults = {
            f"The {term.component} likelihood of {name} is undefined at {what}.": None
            for term in self.likelihood.terms
            for name in self.frame.names[term.species[~np.isfinite(at[term.value])]]
        }
        raise InputError(
            *faults,
            "Look for a variance or a precision that is not positive, for observations of ages "
            "or seasons in which the model has no fish, or, with length keys and mean abundance, "
            "for predators that would eat more than a whole age class.",
        )

    def estimable(self, values: Floats) -> Flags:
        """The parameters that the options free and that the objective depends on.

        An inert one has a gradient of exactly 0 near `values`, on either side of every kink.
        """
        table, machine, rng = self.parameters.table, self.machine, np.random.default_rng(0)
        matters = np.zeros(len(table), bool)
        for side in (-0.5, 0.5):
            nearby = values * np.exp(1e-3 * rng.standard_normal(len(values)))
            machine[self.parameters.all] = nearby.clip(table["lower"], table["upper"])
            machine[self.corners.side] = side
            machine.run()
            matters |= machine.gradient(self.total, 1.0, self.parameters.all) != 0
        return np.asarray(matters & (table["phase"] > 0) & (table["lower"] < table["upper"]))
