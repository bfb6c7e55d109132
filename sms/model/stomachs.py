"""What the stomach samples say before any fitting: kept cells, links and size windows."""

import numpy as np
import pandas as pd

from sms.inference.graph import Floats
from sms.model.frame import Flags, Frame, Positions
from sms.model.inputs.options import Feeding
from sms.model.inputs.schema import SAMPLE

WIDEST_SMALLEST_RATIO = 5000.0  # where the original starts its search for the smallest ratio


class Stomachs:
    """The samples and their cells as flat arrays, in the order of their tables.

    A *cell* is one length class of one prey in one sample. A *category* is what the likelihood
    sees: other food, or the kept cells of a prey species, pooled unless the predator's options
    keep the length classes apart.
    """

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        run = frame.run
        self.samples, self.cells = run.tables["samples"], run.tables["stomachs"]
        self.area = run.positions("samples", "area")
        self.predator = run.positions("samples", "predator")
        self.season = frame.season_of(self.samples)
        self.quarter = self.season % frame.quarters
        # The original keeps samples after the last model season, with no fish in the sea.
        self.in_period: Flags = (self.season >= 0) & (self.season < frame.seasons)
        self.included: Flags = (self.samples["included"].to_numpy() >= 1) & self.in_period

        self.sample: Positions = pd.MultiIndex.from_frame(self.samples[list(SAMPLE)]).get_indexer(
            pd.MultiIndex.from_frame(self.cells[list(SAMPLE)])
        )
        self.prey = run.positions("stomachs", "prey")
        self.is_fish: Flags = self.prey < len(frame.names)
        self.share = self.cells["share"].to_numpy(float)
        self._measure()
        self._choose_cells()
        self._find_windows()
        self._form_categories()
        self._count_hauls()

    def option(self, name: str) -> Floats:
        """One feeding option, by species. Species that eat nothing have the default."""
        return self.frame.by_species(lambda s: getattr(s.feeding or Feeding(), name))

    def _measure(self) -> None:
        """Sizes, which set suitability, and masses, which turn numbers into biomass."""
        frame, model = self.frame, self.frame.options.size_model
        predator_length = self.samples["length"].to_numpy(float)
        prey_length = self.cells["length"].to_numpy(float)
        smallest = np.full(len(frame.names), np.inf)
        np.minimum.at(smallest, self.predator, predator_length)
        smallest = np.floor(np.where(np.isfinite(smallest), smallest, 1.0))

        self.prey_mass = self.cells["weight"].to_numpy(float)
        if model in (3, 4, 6):
            self.prey_mass = frame.weight_at_length(self.prey * self.is_fish, prey_length)
        if model == 1:
            self.predator_size, self.prey_size = predator_length, prey_length
            self.reference_size = smallest
        else:
            self.predator_size = frame.weight_at_length(self.predator, predator_length)
            self.prey_size = self.prey_mass
            self.reference_size = frame.weight_at_length(np.arange(len(smallest)), smallest)

    def _choose_cells(self) -> None:
        eater = self.predator[self.sample]
        self.too_rare: Flags = (self.share < self.option("min_share")[eater]) | (self.share <= 0)
        trusted = self.cells["type"].to_numpy() <= self.option("max_record_type")[eater]
        self.valid: Flags = self.is_fish & ~self.too_rare & trusted
        relative_size = self.prey_size / self.predator_size[self.sample]
        small_enough = relative_size <= self.option("max_prey_size_ratio")[eater]
        self.kept: Flags = ~self.is_fish | (self.valid & small_enough)

    def _find_windows(self) -> None:
        """Who eats whom, and at what ratios of size. All samples count, included or not."""
        species = len(self.frame.names)
        fish, valid = self.sample[self.is_fish], self.sample[self.valid]
        self.linked = np.zeros((len(self.frame.options.areas), species, species), bool)
        self.linked[self.area[fish], self.predator[fish], self.prey[self.is_fish]] = True

        pair = self.predator[valid], self.prey[self.valid]
        ratio = self.predator_size[valid] / self.prey_size[self.valid]
        smallest = np.full((species, species), WIDEST_SMALLEST_RATIO)
        self.largest_ratio = np.full((species, species), -WIDEST_SMALLEST_RATIO)
        np.minimum.at(smallest, pair, ratio)
        np.maximum.at(self.largest_ratio, pair, ratio)
        self.smallest_ratio = np.maximum(smallest, 1 / self.option("max_prey_size_ratio")[:, None])

    def _form_categories(self) -> None:
        """The categories of the included samples, by sample and with other food first."""
        self.used: Positions = np.flatnonzero(self.kept & self.included[self.sample])
        sample = self.sample[self.used]
        pooled = self.option("pool_prey_sizes")[self.predator[sample]]
        prey = np.where(self.is_fish[self.used], self.prey[self.used] + 1, 0)
        length_class = np.where(pooled, 0, self.cells["length_class"].to_numpy()[self.used])
        keys = pd.DataFrame({"sample": sample, "prey": prey, "class": length_class})
        self.category = keys.groupby(list(keys)).ngroup().to_numpy(np.intp)  # of each used cell
        self.first_cell: Positions = self.used[np.unique(self.category, return_index=True)[1]]
        self.category_sample: Positions = self.sample[self.first_cell]
        self.observed = np.bincount(self.category, self.share[self.used]).astype(float)
        totals = np.bincount(self.category_sample, self.observed)
        self.rescaled: Floats = self.observed / totals[self.category_sample].clip(min=1e-300)

    def _count_hauls(self) -> None:
        self.cell_hauls = self.cells["hauls"].to_numpy(float)
        self.hauls = np.zeros(len(self.samples))
        other_food = ~self.is_fish
        self.hauls[self.sample[other_food]] = self.cell_hauls[other_food]
        self.given_precision = self.samples["precision"].to_numpy(float)

        # One value that is not positive cancels the given precisions of the whole predator.
        self.has_given_precision = np.zeros(len(self.frame.names), bool)
        if self.frame.options.diet_likelihood in ("dirichlet-given", "dirichlet-capped"):
            self.has_given_precision[self.predator] = True
            self.has_given_precision[self.predator[~(self.given_precision > 0)]] = False
        default = np.where(self.option("pool_prey_sizes"), 1.0, 0.1)
        scale = self.option("precision_scale")
        self.precision_scale: Floats = np.where(scale == 0, default, scale)

    def precision_bounds(self, predator: int) -> tuple[float, float]:
        """The bounds of `Stom_var` that keep a Dirichlet α0 positive and below its ceiling."""
        counted = self.included & (self.predator == predator)
        hauls = self.cell_hauls[counted[self.sample]]
        if not len(hauls):
            return 0.9, 1.1
        scale, ceiling = self.precision_scale[predator], self.option("max_precision")[predator]
        lower = 1.00000001 / (min(hauls.min(), self.option("max_hauls")[predator]) * scale)
        return lower, max((ceiling + 1) / (hauls.max() * scale), 1.1 * lower)

    def log_observed(self) -> Floats:
        """The logarithm of each category's share, as the likelihood takes it."""
        shares = self.rescaled if self.frame.corrects("diet-rescaling") else self.observed
        stand_in = np.maximum(shares, 1e-12) if self.frame.corrects("other-food-share") else 1.0
        return np.asarray(np.log(np.where(self.too_rare[self.first_cell], stand_in, shares)))
