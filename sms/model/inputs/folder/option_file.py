"""Reading ``SMS.dat``. It fills a draft of the options, which other files complete."""

from collections.abc import Iterator, Mapping

from sms.errors import InputError
from sms.io.tokens import Tokens
from sms.model.inputs import limits
from sms.model.inputs.folder import codes
from sms.model.inputs.folder.draft import Draft, Fields, assign
from sms.model.inputs.folder.files import Files

_SHIFTED = "Correct it, or look for a missing or extra value before it."


def bounded(tokens: Tokens, what: str, low: int, high: int) -> int:
    """The next whole number, which must lie within bounds."""
    value = tokens.integer(what)
    if not low <= value <= high:
        raise InputError(
            f"{tokens.place()}: {what} is {value}, but must be from {low} to {high}. {_SHIFTED}"
        )
    return value


def coded(tokens: Tokens, what: str, meanings: Mapping[int, object]) -> object:
    """The meaning of the next number."""
    code = tokens.integer(what)
    if code in meanings:
        return meanings[code]
    if reason := codes.REFUSED.get((what, code)):
        raise InputError(f"{tokens.place()}: {what} {code} is not supported: {reason}.")
    allowed = ", ".join(map(str, meanings))
    raise InputError(f"{tokens.place()}: {what} is {code}, not one of {allowed}. {_SHIFTED}")


class OptionFile:
    """The option file, read one part after the other."""

    def __init__(self, files: Files) -> None:
        self.tokens = files.current
        self.draft = Draft(files)

    def read_common(self) -> Draft:
        """Read the options that every mode has."""
        self._frame()
        self._recruitment()
        self._weights()
        self._fishing()
        return self.draft

    def _switch(self, what: str) -> bool:
        return bool(coded(self.tokens, what, codes.SWITCH))

    def _each(
        self, targets: list[Fields], name: str, what: str, meanings: Mapping[int, object]
    ) -> None:
        assign(targets, name, (coded(self.tokens, what, meanings) for _ in targets))

    def _reals(self, targets: list[Fields], name: str, what: str) -> None:
        assign(targets, name, (self.tokens.number(what) for _ in targets))

    def _ragged(self, what: str, longest: int) -> Iterator[tuple[int, ...]]:
        counts = [bounded(self.tokens, f"a count of {what}", 1, longest) for _ in self.draft.stocks]
        return (tuple(self.tokens.integers(count, what)) for count in counts)

    def _frame(self) -> None:
        tokens, draft, run = self.tokens, self.draft, self.draft.run
        if tokens.size > 3 and tokens.values[3] > 1000:
            raise InputError(
                f"{tokens.place(3)}: the fourth value is a year, as in the layout of SMS 2011, "
                "which cannot be read. Rewrite the file in the layout used from 2014 on."
            )
        run["unused"] = {name: tokens.number(name) for name in ("test.output", "OP.output")}
        run["mode"] = coded(tokens, "VPA.mode", codes.MODES)
        draft.areas = bounded(tokens, "no.areas", 1, limits.MAX_AREAS)
        first = run["first_year"] = bounded(tokens, "first.year", 1, limits.LAST_YEAR)
        latest = first + limits.MAX_YEARS - 1
        first_fitted = bounded(tokens, "first.year.model", first, latest)
        last = run["last_year"] = bounded(tokens, "last.year", first_fitted, latest)
        last_fitted = bounded(tokens, "last.year.model", first_fitted, last)
        run["first_model_year"] = None if first_fitted == first else first_fitted
        run["last_model_year"] = None if last_fitted == last else last_fitted
        quarters = run["quarters"] = bounded(tokens, "last.season", 1, limits.MAX_QUARTERS)
        last_quarter = bounded(tokens, "last.season.last.year", 1, quarters)
        run["last_quarter"] = None if last_quarter == quarters else last_quarter
        count = bounded(tokens, "no.species", -limits.MAX_SPECIES, limits.MAX_SPECIES)
        draft.switches["selected"] = count < 0
        run["first_age"] = bounded(tokens, "first.age", 0, limits.MAX_AGE)
        run["recruitment_quarter"] = bounded(tokens, "rec.season", 1, quarters)
        draft.oldest_age = bounded(tokens, "max.age.all", run["first_age"], limits.MAX_AGE)
        for _ in range(abs(count)):
            self._species()
        if not draft.stocks:
            raise InputError(f"{tokens.place()}: no species is assessed. Give at least one.")

    def _species(self) -> None:
        tokens, draft = self.tokens, self.draft
        number = len(draft.species) + 1
        what = f"the last age of species {number}"
        own, stock = Fields(draft.files), Fields(draft.files)
        own["last_age"] = bounded(tokens, what, draft.run["first_age"], draft.oldest_age)
        stock["first_fished_age"] = tokens.integer("the first fished age")
        stock["last_selectivity_age"] = tokens.integer("the last age of selectivity")
        stock["effort"] = self._switch("the effort flag")
        stock["last_catch_age"] = tokens.integer("the last age of the catch likelihood")
        own["plus_group"] = self._switch("the plus-group flag")
        role = coded(tokens, "the predator code", {0: "prey", 1: "assessed", 2: "other"})
        if (role == "other" and draft.stocks) or (
            role == "assessed" and len(draft.predators) < len(draft.species)
        ):
            raise InputError(
                f"{tokens.place()}: species {number} is out of order. Other predators (code 2) "
                "come first, then assessed predators (1), then the rest (0)."
            )
        own["prey"] = self._switch("the prey flag")
        if role == "other":
            tokens.numbers(3, "species.info")
            draft.others.append(Fields(draft.files, first_age=stock["first_fished_age"]))
        else:
            self._recruitment_form(stock)
            draft.stocks.append(stock)
        if role != "prey":
            draft.predators.append(Fields(draft.files))
        draft.species.append(own)

    def _recruitment_form(self, stock: Fields) -> None:
        tokens, what = self.tokens, "the stock-recruit form"
        code = tokens.number(what)
        if code > codes.LOWEST_BREAK_POINT:
            stock.update(recruitment="fixed-hockey-stick", break_point=code)
        else:
            tokens.position -= 1
            stock["recruitment"] = coded(tokens, what, codes.RECRUITMENT)
        stock["covariate_effect"] = float(tokens.numbers(2, "species.info")[0])

    def _recruitment(self) -> None:
        tokens, run, stocks = self.tokens, self.draft.run, self.draft.stocks
        run["known_recruitment"] = self._switch("use.known.rec")
        self._reals(stocks, "beta_divisor", "beta.cor")
        for end in ("first", "last"):
            years = tokens.integers(len(stocks), f"SSB.R.year.{end}")
            assign(stocks, f"{end}_recruitment_year", [y if y > 0 else None for y in years])

    def _weights(self) -> None:
        tokens, draft, what = self.tokens, self.draft, "objective.function.weight"
        for s in range(len(draft.species)):
            catch, survey, recruitment, diet, fifth = tokens.numbers(5, what).tolist()
            if s < len(draft.predators):
                draft.predators[s]["diet_weight"] = diet
            if s < len(draft.others):
                draft.predators[s]["prey_count_weight"] = fifth
                continue
            stock = draft.stocks[s - len(draft.others)]
            stock.update(catch_weight=catch, survey_weight=survey, recruitment_weight=recruitment)
            if fifth < 0:
                tokens.position -= 1
                stock["creep"] = coded(tokens, "the creep code in the fifth weight", codes.CREEP)
        draft.phases.update(zip(codes.STOCK_PHASES, tokens.integers(9, "the phases"), strict=True))
        draft.run["min_catch_cv"] = tokens.number("min.catch.CV")
        draft.run["min_recruitment_cv"] = tokens.number("min.SR.CV")

    def _fishing(self) -> None:
        tokens, draft, stocks = self.tokens, self.draft, self.draft.stocks
        ages = limits.MAX_AGE + 1
        self._each(stocks, "discards", "calc.discard", codes.SWITCH)
        self._each(stocks, "annual_catches", "combined.catches", codes.SWITCH)
        self._each(stocks, "seasonal_catch_variance", "seasonal.catch.s2", {0: True, 1: False})
        assign(stocks, "catch_variance_ages", self._ragged("catch.s2.group", ages))
        assign(stocks, "season_effect_ages", self._ragged("catch.season.age", ages))
        assign(stocks, "mean_f_ages", (tuple(tokens.integers(2, "avg.F.ages")) for _ in stocks))
        self._reals(stocks, "min_catch", "min.catch")
        assign(stocks, "year_groups", self._ragged("catch.sep.year", limits.MAX_YEARS))
        knots = self._ragged("the spline knots", limits.MAX_YEARS)
        assign(stocks, "spline_knots", (years if len(years) > 1 else () for years in knots))
        draft.switches["seasons"] = self._switch("zero.catch.year.season")
        draft.switches["fished_ages"] = self._switch("zero.catch.season.ages")
        self._reals(stocks, "season_factor", "fix.F.factor")
        for term in ("catch", "survey", "recruitment"):
            draft.run[f"{term}_variance"] = coded(tokens, "calc.est.sigma", codes.VARIANCE)
        draft.run["unused"]["read.HCR"] = float(tokens.integer("read.HCR"))

    def read_predation(self) -> None:
        """Read the options of the multispecies modes, which end the file."""
        tokens, draft, run = self.tokens, self.draft, self.draft.run
        draft.switches["included"] = self._switch("incl.stom.all")
        run["mean_abundance"] = self._switch("use.Nbar")
        run["m2_iterations"] = tokens.integer("M2.iterations")
        run["unused"]["max.M2.sum2"] = tokens.number("max.M2.sum2")
        run["prey_counts"] = coded(tokens, "stom.likelihood", codes.PREY_COUNTS)
        run["diet_likelihood"] = coded(tokens, "stomach.variance", codes.DIET_LIKELIHOOD)
        run["length_keys"] = self._switch("simple.ALK")
        run["ration"] = coded(tokens, "consum", codes.RATION)
        run["size_model"] = bounded(tokens, "size.select.model", 1, 6)
        meshes = tokens.numbers(len(draft.stocks), "L50.mesh").tolist()
        assign(draft.stocks, "mesh_l50", [None if mesh < 0 else mesh for mesh in meshes])
        self._feeding()
        run["yearly_overlap"] = coded(tokens, "use.overlap", codes.SWITCH)
        phases = tokens.integers(9, "the phases of predation")
        draft.phases.update(zip(codes.PREDATION_PHASES, phases, strict=True))

    def _feeding(self) -> None:
        predators = self.draft.predators
        for field, (what, meanings) in codes.FEEDING.items():
            if meanings:
                self._each(predators, field, what, meanings)
            else:
                self._reals(predators, field, what)
