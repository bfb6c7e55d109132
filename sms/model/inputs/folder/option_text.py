"""Writing ``SMS.dat``."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from sms.model.inputs.folder import codes
from sms.model.inputs.folder.versions import REMARK
from sms.model.inputs.options import AbundanceError, Feeding, Options, Species

Entry = tuple[str, Sequence[Iterable[float]]]  # the original's name of an option, and its lines


def line(values: Iterable[float]) -> str:
    """Numbers with every digit, and whole ones without a decimal point."""
    return " ".join([repr(float(value)).removesuffix(".0") for value in values])


def code_of(meanings: Mapping[int, object], meaning: object) -> int:
    """The original's number for a setting."""
    return next(code for code, each in meanings.items() if each == meaning)


def option_lines(options: Options, switches: Mapping[str, bool]) -> Iterator[str]:
    """The option file. `switches` says which optional files the folder has."""
    yield f"{REMARK} sms_version {options.sms_version}"
    if options.corrections:
        yield f"{REMARK} corrections {' '.join(options.corrections)}"
        yield "# The original program ignores these corrections."
    entries = [*_frame(options, switches), *_stocks(options, switches)]
    if options.predators:
        entries += _predation(options, switches)
    for name, rows in entries:
        yield f"# {name}"
        yield from map(line, rows)


def _singles(values: Mapping[str, float]) -> Iterator[Entry]:
    return ((name, [[value]]) for name, value in values.items())


def _frame(options: Options, switches: Mapping[str, bool]) -> Iterator[Entry]:
    yield from _singles(
        {
            "test.output": options.unused.get("test.output", 0),
            "OP.output": options.unused.get("OP.output", 0),
            "VPA.mode": code_of(codes.MODES, options.mode),
            "no.areas": len(options.areas),
            "first.year": options.first_year,
            "first.year.model": options.model_years[0],
            "last.year": options.last_year,
            "last.year.model": options.model_years[-1],
            "last.season": options.quarters,
            "last.season.last.year": options.last_quarter or options.quarters,
            "no.species": len(options.species) * (-1 if switches["selected"] else 1),
            "first.age": options.first_age,
            "rec.season": options.recruitment_quarter,
            "max.age.all": options.ages[-1],
        }
    )
    yield "species.info", [_species_row(species) for species in options.species]


def _species_row(species: Species) -> list[float]:
    last_age, plus, prey, stock = species.last_age, species.plus_group, species.prey, species.stock
    if stock is None:
        first_age = (species.abundance_error or AbundanceError()).first_age
        return [last_age, first_age, 0, 0, 0, plus, 2, prey, 0, 0, 0]
    fixed = stock.recruitment == "fixed-hockey-stick"
    form = (stock.break_point or 0) if fixed else code_of(codes.RECRUITMENT, stock.recruitment)
    ages = [stock.first_fished_age, stock.last_selectivity_age, stock.effort, stock.last_catch_age]
    return [last_age, *ages, plus, bool(species.feeding), prey, form, stock.covariate_effect, 0]


def _weights(species: Species) -> list[float]:
    feeding, stock = species.feeding or Feeding(diet_weight=0), species.stock
    if stock is None:
        return [0, 0, 0, feeding.diet_weight, feeding.prey_count_weight]
    own = [stock.catch_weight, stock.survey_weight, stock.recruitment_weight]
    return [*own, feeding.diet_weight, code_of(codes.CREEP, stock.creep)]


def _ragged(lists: list[tuple[int, ...]]) -> list[Iterable[float]]:
    return [[len(each) for each in lists], *lists]


def _stocks(options: Options, switches: Mapping[str, bool]) -> Iterator[Entry]:
    stocks = [stock for _, _, stock in options.stocks]
    yield "use.known.rec", [[options.known_recruitment]]
    yield "beta.cor", [[s.beta_divisor for s in stocks]]
    yield "SSB.R.year.first", [[s.first_recruitment_year or -1 for s in stocks]]
    yield "SSB.R.year.last", [[s.last_recruitment_year or -1 for s in stocks]]
    yield "objective.function.weight", [_weights(species) for species in options.species]
    yield from _singles({f"phase: {n}": getattr(options.phases, n) for n in codes.STOCK_PHASES})
    yield "min.catch.CV", [[options.min_catch_cv]]
    yield "min.SR.CV", [[options.min_recruitment_cv]]
    yield "calc.discard", [[s.discards for s in stocks]]
    yield "combined.catches", [[s.annual_catches for s in stocks]]
    yield "seasonal.catch.s2", [[not s.seasonal_catch_variance for s in stocks]]
    yield "catch.s2.group", _ragged([s.catch_variance_ages for s in stocks])
    yield "catch.season.age", _ragged([s.season_effect_ages for s in stocks])
    yield "avg.F.ages", [s.mean_f_ages for s in stocks]
    yield "min.catch", [[s.min_catch for s in stocks]]
    yield "catch.sep.year", _ragged([s.year_groups for s in stocks])
    yield "spline knots", _ragged([s.spline_knots or (options.first_year,) for s in stocks])
    yield "zero.catch.year.season", [[switches["seasons"]]]
    yield "zero.catch.season.ages", [[switches["fished_ages"]]]
    yield "fix.F.factor", [[s.season_factor for s in stocks]]
    variances = (options.catch_variance, options.survey_variance, options.recruitment_variance)
    yield "calc.est.sigma", [[code_of(codes.VARIANCE, each) for each in variances]]
    yield "read.HCR", [[options.unused.get("read.HCR", 0)]]


def _predation(options: Options, switches: Mapping[str, bool]) -> Iterator[Entry]:
    predators = [feeding for _, _, feeding in options.predators]
    yield from _singles(
        {
            "incl.stom.all": switches["included"],
            "use.Nbar": options.mean_abundance,
            "M2.iterations": options.m2_iterations,
            "max.M2.sum2": options.unused.get("max.M2.sum2", 0),
            "stom.likelihood": code_of(codes.PREY_COUNTS, options.prey_counts),
            "stomach.variance": code_of(codes.DIET_LIKELIHOOD, options.diet_likelihood),
            "simple.ALK": options.length_keys,
            "consum": code_of(codes.RATION, options.ration),
            "size.select.model": options.size_model,
        }
    )
    yield "L50.mesh", [[-1 if s.mesh_l50 is None else s.mesh_l50 for _, _, s in options.stocks]]
    for field, (name, meanings) in codes.FEEDING.items():
        values = [getattr(predator, field) for predator in predators]
        yield name, [[code_of(meanings, value) for value in values] if meanings else values]
    yield "use.overlap", [[options.yearly_overlap]]
    yield from _singles({f"phase: {n}": getattr(options.phases, n) for n in codes.PREDATION_PHASES})
