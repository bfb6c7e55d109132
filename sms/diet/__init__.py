"""From raw stomach samples to the diets that the SMS model takes."""

from sms.diet.compiler import compile_diet
from sms.diet.exchange import read_stomachs
from sms.diet.precision import fit_dirichlet
from sms.diet.ranges import size_ranges
from sms.diet.result import Diet, read_diet
from sms.diet.rules import Rules, read_rules
from sms.diet.steps import allocate_prey, edit_diet, group_prey, population_mean

__all__ = [
    "Diet",
    "Rules",
    "allocate_prey",
    "compile_diet",
    "edit_diet",
    "fit_dirichlet",
    "group_prey",
    "population_mean",
    "read_diet",
    "read_rules",
    "read_stomachs",
    "size_ranges",
]
