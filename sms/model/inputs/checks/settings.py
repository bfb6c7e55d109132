"""The rules that the options of a run must meet."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from sms.io.tables import fold, suggest
from sms.model.inputs import limits
from sms.model.inputs.checks.report import Owner, Report, sentence
from sms.model.inputs.options import OTHER_FOOD, AbundanceError, Feeding, Options, Species, Stock

_LARGEST_CV = math.sqrt(2)  # variances are at most 2


class _Settings:
    """Checks on the fields of one dataclass."""

    def __init__(self, report: Report, values: object, owner: Owner = None, name: str = "") -> None:
        self.report, self.values, self.owner = report, values, owner
        self.name = f" of {name}" if name else ""

    def refuse(self, field: str, reason: str) -> None:
        value = getattr(self.values, field)
        shown = list(value) if isinstance(value, tuple) else value
        place = self.report.source.option(self.owner, field)
        self.report.add(f"{place}: {field}{self.name} is {shown!r:.80}, but {sentence(reason)}")

    def within(self, field: str, low: float, high: float = limits.MAX_VALUE) -> None:
        value = getattr(self.values, field)
        values = value if isinstance(value, tuple) else () if value is None else (value,)
        if not all(low <= each <= high for each in values):
            self.refuse(field, f"must be from {low:g} to {high:g}. Correct it")

    def positive(self, field: str, high: float = limits.MAX_VALUE) -> None:
        if not 1 / limits.MAX_VALUE <= getattr(self.values, field) <= high:
            self.refuse(field, f"must be above 0 and at most {high:g}. Correct it")

    def rising(self, field: str, low: float, high: float = limits.MAX_VALUE) -> None:
        values = getattr(self.values, field)
        if not values or any(a >= b for a, b in pairwise(values)):
            self.refuse(field, "must be a rising list. Correct it")
        else:
            self.within(field, low, high)


def check_options(options: Options, report: Report) -> None:
    """Report every setting that the model could not run."""
    check_frame(options, report)
    if report.faults:  # everything else is measured against the frame
        return
    run = _Settings(report, options)
    for term in ("catch", "survey", "recruitment"):
        if getattr(options, f"{term}_variance") == "parameter":
            run.positive(f"min_{term}_cv", _LARGEST_CV)
        else:
            run.within(f"min_{term}_cv", 0, 10)
    for s, species, stock in options.stocks:
        settings = _Settings(report, stock, ("species", s), species.name)
        _check_fishing(options, species, stock, settings)
        _check_recruitment(stock, settings)
    _check_fleets(options, report)
    if options.mode != "single-species":
        _check_predation(options, report)


def check_frame(options: Options, report: Report) -> None:
    """Report faults in the names and dimensions of a run."""
    run = _Settings(report, options)
    run.within("first_year", 1, limits.LAST_YEAR)
    run.within("last_year", options.first_year + 1, options.first_year + limits.MAX_YEARS - 1)
    run.within("first_model_year", options.first_year, options.last_year - 1)
    run.within("last_model_year", options.model_years.start + 1, options.last_year)
    run.within("quarters", 1, limits.MAX_QUARTERS)
    run.within("last_quarter", 1, options.quarters)
    run.within("recruitment_quarter", 1, options.quarters)
    run.within("first_age", 0, limits.MAX_AGE)
    run.within("sms_version", limits.FIRST_VERSION, limits.LAST_VERSION)
    for s, species in enumerate(options.species):
        youngest = options.first_age + bool(species.stock)
        own = _Settings(report, species, ("species", s), species.name)
        own.within("last_age", youngest, limits.MAX_AGE)
    for field, count, low, high in (
        ("species", len(options.species), 1, limits.MAX_SPECIES),
        ("areas", len(options.areas), 1, limits.MAX_AREAS),
        ("fleets", len(options.fleets), 0, limits.MAX_FLEETS),
    ):
        if not low <= count <= high:
            place = report.source.option(None, field)
            report.add(f"{place}: there are {count} {field}. Give from {low} to {high}.")
    _check_names(report, "species", options.names, reserved=[OTHER_FOOD])
    _check_names(report, "areas", options.areas)
    if not report.faults:
        _check_order(options, report)
        check_size(options, len(options.ages), report)


def check_size(options: Options, ages: int, report: Report) -> None:
    """Report a run whose arrays would be beyond the limit."""
    species, years = len(options.species), options.last_year - options.first_year + 1
    width = max(ages, species + 1 if options.yearly_overlap else 0)
    seasons = len(options.areas) * species * options.quarters
    cells = seasons * max(years * width, species + 1)
    if cells > limits.MAX_CELLS:
        report.add(
            f"{report.source.option(None, '')}: the areas, species, years, seasons and ages make "
            f"{cells:,} cells, and the limit is {limits.MAX_CELLS:,}. Check these dimensions."
        )


def _check_names(
    report: Report, field: str, names: Sequence[str], reserved: Sequence[str] = ()
) -> None:
    place = report.source.option(None, field)
    counts = Counter(map(fold, [*names, *reserved]))
    for name in names:
        if not (fold(name) and name.isprintable() and name == name.strip()):
            report.add(f"{place}: {name!r} cannot name one of the {field}. Use plain text.")
        elif counts[fold(name)] > 1:
            report.add(f"{place}: the name {name!r} is taken among the {field}. Choose another.")


def _check_order(options: Options, report: Report) -> None:
    place = report.source.option(None, "")
    ranks = [0 if not s.stock else 1 if s.feeding else 2 for s in options.species]
    if not options.stocks:
        report.add(f"{place}: no species is assessed. Give at least one the settings of a stock.")
    for species, rank, before in zip(options.species, ranks, [0, *ranks], strict=False):
        if not (species.stock or species.feeding):
            report.add(f"{place}: {species.name} has neither stock nor feeding. Give it either.")
        elif rank < before:
            report.add(
                f"{place}: {species.name} is out of order. List the other predators first, then "
                "the assessed predators, then the rest."
            )
        if species.stock and species.abundance_error:
            report.add(f"{place}: {species.name} is assessed. Remove its abundance_error.")


def _check_fishing(options: Options, species: Species, stock: Stock, check: _Settings) -> None:
    first, last, fished = options.first_age, species.last_age, stock.first_fished_age
    check.within("first_fished_age", first, last)
    check.within("last_selectivity_age", fished, last)
    check.within("last_catch_age", stock.last_selectivity_age, last)
    check.within("mean_f_ages", first, last)
    if stock.mean_f_ages[0] > stock.mean_f_ages[1]:
        check.refuse("mean_f_ages", "the younger age comes first. Swap them")
    check.rising("catch_variance_ages", first, stock.last_catch_age)
    if stock.season_effect_ages[:1] == (fished,):
        check.rising("season_effect_ages", fished, stock.last_catch_age)
    else:
        check.refuse("season_effect_ages", f"must start at the first fished age, {fished}")
    starts = [options.model_years.start, *stock.year_groups[1:], options.last_year + 1]
    if not stock.year_groups or any(a >= b for a, b in pairwise(starts)):
        check.refuse(
            "year_groups",
            f"must be a rising list whose later groups start from {starts[0] + 1} to "
            f"{options.last_year}. Remove or correct the others",
        )
    if len(stock.spline_knots) == 1:
        check.refuse("spline_knots", "a spline needs two knots or more. Add some, or give none")
    elif stock.spline_knots:
        check.rising("spline_knots", 1, limits.LAST_YEAR)
    if stock.min_catch < 0:
        check.refuse(
            "min_catch", "a negative value makes the original invent random catches. Use 0 or more"
        )
    else:
        check.within("min_catch", 0)
    if not stock.effort and any(other.effort for _, _, other in options.stocks):
        check.refuse("effort", "F follows effort for all assessed species or none. Make them agree")
    check.positive("season_factor")
    for field in ("catch_weight", "survey_weight", "recruitment_weight", "mesh_l50"):
        check.within(field, 0)


def _check_recruitment(stock: Stock, check: _Settings) -> None:
    if stock.recruitment == "fixed-hockey-stick" and not stock.break_point:
        check.refuse("break_point", "the fixed hockey stick needs one. Give it in tonnes")
    check.within("break_point", 0)
    check.within("covariate_effect", -limits.MAX_VALUE)
    if stock.recruitment.startswith(("ricker", "beverton")):
        check.positive("beta_divisor")
    check.within("first_recruitment_year", 1, limits.LAST_YEAR)
    check.within("last_recruitment_year", stock.first_recruitment_year or 1, limits.LAST_YEAR)
    check.within("m_before_spawning", 0, 1)
    check.within("f_before_spawning", 0, 1)


def _check_fleets(options: Options, report: Report) -> None:
    stocks = {species.name: (s, species.last_age) for s, species, _ in options.stocks}
    before = 0
    for f, fleet in enumerate(options.fleets):
        check = _Settings(report, fleet, ("fleet", f), f"fleet {fleet.name!r}")
        if fleet.species not in stocks:
            check.refuse("species", f"is not assessed. {suggest(fleet.species, stocks)}")
            continue
        position, last_age = stocks[fleet.species]
        if position < before:
            check.refuse("species", "fleets must be in the order of their species. Move it up")
        before = position
        check.within("quarter", 1, options.quarters)
        check.within("first_age", options.first_age, last_age)
        check.within("last_age", fleet.first_age, last_age)
        check.within("last_catchability_age", fleet.first_age, fleet.last_age)
        check.within("last_power_age", fleet.first_age, fleet.last_age)
        check.within("start", 0, 1)
        check.within("end", fleet.start, 1)
        check.rising("variance_ages", options.first_age, fleet.last_age)
        if fleet.variance_ages and fleet.variance_ages[0] > fleet.first_age:
            check.refuse("variance_ages", f"must start at the fleet's first age, {fleet.first_age}")
    for name in stocks:
        _check_names(report, "fleets", [f.name for f in options.fleets if f.species == name])


def _check_predation(options: Options, report: Report) -> None:
    run = _Settings(report, options)
    if not options.predators:
        run.refuse("mode", "no species is a predator. Use the single-species mode")
    run.within("size_model", 1, 6)
    run.within("m2_iterations", int(options.mean_abundance), limits.MAX_ITERATIONS)
    if options.size_model in (5, 6) and not options.length_keys:
        run.refuse(
            "size_model", "that needs length keys (simple.ALK = 1) for its sizes. Use 1 to 4"
        )
    if options.size_model == 1 and options.length_keys:
        run.refuse("size_model", "with length keys it would mix lengths and weights. Use 5 or 6")
    preferences = {feeding.size_preference for _, _, feeding in options.predators}
    if options.prey_counts and "log-normal" not in preferences:
        run.refuse("prey_counts", "no predator has the log-normal size preference. Switch it off")
    if len(options.areas) > 1 and len(options.stocks) < len(options.species):
        run.refuse("areas", "several areas need every predator to be assessed. Use one area")
    for s, species in enumerate(options.species):
        own = _Settings(report, species, ("species", s), species.name)
        factor, exponent = species.length_weight
        if not (0 < factor <= limits.MAX_VALUE and 0 <= exponent <= 10):
            own.refuse("length_weight", "needs a positive factor and an exponent from 0 to 10")
        if species.feeding:
            check = _Settings(report, species.feeding, ("species", s), species.name)
            _check_feeding(species.feeding, check)
        if not species.stock and options.abundance_noise.model != "off":
            error = species.abundance_error or AbundanceError()
            _check_noise(options, species, error, _Settings(report, error, own.owner, species.name))
    if options.abundance_noise.model != "off":
        noise = _Settings(report, options.abundance_noise)
        noise.rising("factor_bounds", 1e-12)
        noise.rising("variance_bounds", 1e-12)


def _check_feeding(feeding: Feeding, check: _Settings) -> None:
    for field in ("max_precision", "max_hauls", "max_prey_size_ratio"):
        check.positive(field)
    for field in ("precision_scale", "diet_weight", "prey_count_weight", "ration_multiplier"):
        check.within(field, 0)
    check.within("min_share", 0, 1)
    check.within("max_record_type", 1, 4)
    if feeding.ration_multiplier_phase > 0:
        check.rising("ration_multiplier_bounds", 0)
        check.within("ration_multiplier", *feeding.ration_multiplier_bounds)


def _check_noise(
    options: Options, species: Species, error: AbundanceError, check: _Settings
) -> None:
    check.within("first_age", 0, species.last_age)
    check.within("weight", 0)
    if error.factors == "none":
        check.refuse("factors", "with the noise on, every other predator needs one. Use 1 or 2")
    elif options.abundance_noise.model == "observed":
        if error.factors == "by-age":
            check.refuse("factors", "noise from observed numbers has one factor for all ages")
    else:
        count = species.last_age - error.first_age + 1 if error.factors == "by-age" else 1
        lists = error.pseudo_observations
        sound = all(len(set(each)) > 1 and all(map(math.isfinite, each)) for each in lists)
        if len(lists) != count or not sound:
            check.refuse("pseudo_observations", f"must be {count} list(s) of differing numbers")
