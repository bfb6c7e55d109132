"""``summary_stom.out``: every cell of every stomach sample, included or not."""

import numpy as np
import pandas as pd

from sms.inference.graph import Quantity
from sms.inference.problem import Floats
from sms.model.legacy.source import Source
from sms.model.likelihood.diets import Diets

_SIZE_SELECTION = {"uniform": 0, "log-normal": 1, "uniform-range": 4, "beta": 5, "unimodal-beta": 6}


def _food(source: Source, diets: Diets) -> tuple[Floats, Floats, Floats]:
    """Each cell's abundance, suitability and suitable biomass. All 0 outside the model years."""
    stomachs, rules, graph = diets.stomachs, diets.rules, source.objective.graph
    abundance, suitability = graph.zeros(len(stomachs.sample)), graph.zeros(len(stomachs.sample))
    timely = stomachs.in_period[stomachs.sample]

    cells = np.flatnonzero(timely & stomachs.is_fish)
    sample, prey = stomachs.sample[cells], stomachs.prey[cells]
    predator, size = stomachs.predator[sample], stomachs.predator_size[sample]
    abundance[cells] = diets.abundance_at_length(source.objective.population, cells)
    suitability[cells] = rules.of_size(
        predator,
        prey,
        size,
        stomachs.prey_size[cells],
        rules.of_species(stomachs.area[sample], stomachs.season[sample], predator, prey),
    )
    food: Quantity = abundance * suitability * np.where(stomachs.is_fish, stomachs.prey_mass, 0.0)

    cells = np.flatnonzero(timely & ~stomachs.is_fish)
    sample = stomachs.sample[cells]
    place = stomachs.area[sample], stomachs.season[sample], stomachs.predator[sample]
    food[cells] = rules.of_other_food(*place, stomachs.predator_size[sample])
    suitability[cells] = food[cells] / source.frame.array("predators", "other_food")[place[::2]]
    at = source.run(graph.compile())
    return at[abundance], at[suitability], at[food] * stomachs.kept


def cells(source: Source, diets: Diets) -> pd.DataFrame:
    """A prey's pooled values stand in the row of its first kept cell."""
    stomachs, table = diets.stomachs, diets.stomachs.cells
    sample, fish, kept = stomachs.sample, stomachs.is_fish, stomachs.kept
    predator, included = stomachs.predator[sample], stomachs.included[sample]
    abundance, suitability, food = _food(source, diets)

    length_class = table["length_class"].to_numpy()
    apart = np.where(stomachs.option("pool_prey_sizes")[predator], 0, length_class)
    keys = pd.DataFrame({"sample": sample, "prey": stomachs.prey, "class": apart, "kept": kept})
    category = keys.groupby(list(keys)).ngroup().to_numpy()
    carries = kept & ~keys.duplicated().to_numpy()

    def pooled(values: Floats) -> Floats:
        return np.asarray(np.bincount(category, values)[category] * carries)

    available = np.bincount(sample, food)[sample]
    expected = pooled(food) / np.where(available > 0, available, np.nan)
    observed = pooled(stomachs.share) / np.bincount(sample, stomachs.share * kept)[sample]
    at, (precision, term) = source.run(), np.zeros((2, len(stomachs.samples)))
    variance = np.zeros(len(sample))
    if diets.is_dirichlet:
        precision[diets.samples], term[diets.samples] = at[diets.precision], at[diets.term]
        variance = expected * (1 - expected) / (precision[sample] + 1)
    else:
        variance[stomachs.first_cell] = at[diets.variance]

    return pd.DataFrame(
        {
            "Year": table["year"],
            "Quarter.no": table["quarter"],
            "SMS.area": stomachs.area[sample] + 1,
            "Predator.no": predator + 1,
            "Size.model": pd.Series(stomachs.option("size_preference")[predator]).map(
                _SIZE_SELECTION
            ),
            "Predator.length.class": table["size_class"],
            "Predator.length": stomachs.samples["label"].to_numpy()[sample],
            "Predator.length.mean": stomachs.samples["length"].to_numpy()[sample],
            "Predator.weight": source.frame.weight_at_length(
                predator, stomachs.samples["length"].to_numpy(float)[sample]
            ),
            "Predator.size": stomachs.predator_size[sample],
            "Predator.available.food": available,
            "Diri.p": precision[sample] * expected,
            "Diri.sum.p": precision[sample],
            "Diri.like": term[sample],
            "multinom.like": 0,
            "Prey.no": source.numbers(table["prey"]),
            "Prey.length.class": length_class,
            "Prey.length.mean": np.where(fish, table["length"], -1),
            "Prey.weight": np.where(fish, table["weight"], -1),
            "Prey.size": np.where(fish, stomachs.prey_size, -1),
            "Prey.number.obs": table["count"].fillna(0),
            **dict.fromkeys(("Prey.number.prob", "Obj.N.contrib", "avail.prey.number.sum"), 0),
            "N.haul": stomachs.cell_hauls,
            "N.samples": np.minimum(stomachs.cell_hauls, stomachs.option("max_hauls")[predator]),
            "stomcon": np.where(kept, observed, stomachs.share),
            "stomcon.hat": expected,
            "Residual": observed - expected,
            "L.N.bar": np.where(fish, abundance, -1),
            "Prey.avail": pooled(food),
            "Prey.avail.part": food,
            "Suit": suitability,
            "Stom.var": variance,
            "obj.contrib": 0,
            "stom.input": stomachs.share,
            "stom.used.all": included.astype(int),
            "stom.used.like": carries.astype(int),
            "stom.used.avail": kept.astype(int),
            "stom.type": table["type"],
        }
    )
