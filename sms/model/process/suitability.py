"""How suitable a prey is to a predator. M2 and the expected diets share these rules."""

import numpy as np

from sms._ext.suitability import SizePreference
from sms.errors import InputError
from sms.inference.graph import Floats, Quantity
from sms.model.frame import Flags, Frame, Positions
from sms.model.parameters import CURVES, Parameters
from sms.model.stomachs import Stomachs


class Suitability:
    """Suitability = vulnerability * overlap * size preference.

    The methods take arrays of positions and sizes that broadcast together.
    """

    def __init__(self, frame: Frame, stomachs: Stomachs, parameters: Parameters) -> None:
        self.frame, self.stomachs, self.parameters = frame, stomachs, parameters
        self.graph = graph = parameters.graph
        self.form = stomachs.option("size_preference")
        self.is_curved: Flags = np.isin(self.form, CURVES)

        overlap = graph.constant(np.nan_to_num(frame.array("overlap", "value")))
        number = np.nan_to_num(frame.array("overlap", "parameter")).astype(int)
        overlap[number > 0] = parameters("init_season_overlap")[number[number > 0] - 1]
        vulnerability = graph.zeros(*stomachs.linked.shape)
        vulnerability[stomachs.linked] = parameters("vulnera")

        self._pair: Quantity = vulnerability[:, :, None, :] * overlap[..., :-1]
        self._other_overlap = overlap[..., -1]
        self._other_food = frame.array("predators", "other_food")
        self._ranges = [
            frame.array("size_ranges", f"{edge}_{term}")
            for edge in ("lower", "upper")
            for term in ("intercept", "slope")
        ]
        self._yearly: Floats | None = None
        if frame.options.yearly_overlap:
            self._yearly = frame.array("yearly_overlap", "value")[:, :, frame.data_years]

    def of_species(
        self, area: Positions | int, season: Positions, predator: Positions, prey: Positions
    ) -> Quantity:
        """Vulnerability times overlap: the part that does not depend on size."""
        year, quarter = np.divmod(season, self.frame.quarters)
        value: Quantity = self._pair[area, predator, quarter, prey]
        if self._yearly is not None:
            value *= self._yearly[area, predator, year, quarter, prey]
        return value

    def of_other_food(
        self, area: Positions | int, season: Positions, predator: Positions, size: Floats
    ) -> Quantity:
        """The suitable biomass of other food."""
        slope = self.parameters.by_species("init_stl_other_suit_slope", 0.0)[predator]
        relative_size = size / self.stomachs.reference_size[predator]
        overlap = self._other_overlap[area, predator, season % self.frame.quarters]
        log_size: Floats = np.log(np.where(slope.is_zero, 1.0, relative_size))
        biomass: Quantity = overlap * self._other_food[area, predator]
        return (slope * log_size).exp() * biomass

    def in_window(
        self, predator: Positions | int, prey: Positions | int, size: Floats, prey_size: Floats
    ) -> Flags:
        """Whether the ratio of sizes is within those seen in the stomachs."""
        # Ratios, not logarithms: the cells that define a window lie exactly on its edges.
        ratio = size / prey_size
        return np.asarray(
            (ratio >= self.stomachs.smallest_ratio[predator, prey])
            & (ratio <= self.stomachs.largest_ratio[predator, prey])
        )

    def is_edible(self, predator: int, prey: int, size: Floats, prey_size: Floats) -> Flags:
        """Whether a prey of that size dies of that predator at all."""
        small_enough = size * self.stomachs.option("max_prey_size_ratio")[predator] >= prey_size
        if self.form[predator] != "uniform-range":
            return np.asarray(small_enough & self.in_window(predator, prey, size, prey_size))
        low, low_slope, high, high_slope = (table[predator, prey] for table in self._ranges)
        log_size, log_ratio = np.log(size), np.log(size / prey_size)
        return np.asarray(
            small_enough
            & (log_ratio >= low + low_slope * log_size)
            & (log_ratio <= high + high_slope * log_size)
        )

    def of_size(
        self, predator: Positions, prey: Positions, size: Floats, prey_size: Floats, peak: Quantity
    ) -> Quantity:
        """`peak` times the size preference of each pair: 1 for the uniform forms, or a curve."""
        preference = peak.copy()
        curved = self.is_curved[predator]
        if not curved.any():
            return preference
        preference[curved] = 0.0
        curved &= self.in_window(predator, prey, size, prey_size)
        log_ratio = np.log(size / prey_size)
        log_normal = (self.form == "log-normal")[predator]
        if (rows := curved & log_normal).any():
            preference[rows] = self._log_normal(
                predator[rows], prey[rows], size[rows], log_ratio[rows], peak[rows]
            )
        for p in np.unique(predator[curved & ~log_normal]):
            rows = curved & (predator == p)
            preference[rows] = peak[rows] * self._beta(p, log_ratio[rows])
        return preference

    def _log_normal(
        self, predator: Positions, prey: Positions, size: Floats, log_ratio: Floats, peak: Quantity
    ) -> Quantity:
        """peak * exp(-(ln r - preferred)² / (2 variance))."""
        value = self.parameters.by_species
        preferred = (
            value("init_pref_size_ratio", 0.0)[predator]
            * value("init_prey_size_adjustment", 1.0)[prey]
        ) + value("init_pref_size_ratio_correction", 0.0)[predator] * np.log(size)
        curvature = (-0.5 / value("var_size_ratio_ini", 1.0))[predator]
        slots = peak.slots, preferred.slots, curvature.slots
        return self.graph.add(SizePreference(self.graph.tape, log_ratio, *slots))

    def _beta(self, predator: int, log_ratio: Floats) -> Quantity:
        """A beta density over the predator's whole range of ln r."""
        name = self.frame.names[predator]
        a, b = (self.parameters(x, name) for x in ("init_pref_size_ratio", "var_size_ratio_ini"))
        low = np.log(self.stomachs.smallest_ratio[predator].min())
        high = np.log(self.stomachs.largest_ratio[predator].max())
        z = (log_ratio - 0.999 * low) / (1.001 * (high - low))
        if not ((z > 0) & (z < 1)).all():
            raise InputError(
                f"Options, {name}: the beta size preference is undefined for its size ratios, "
                f"which run from {np.exp(low):.3g} to {np.exp(high):.3g}. Use the log-normal "
                "preference, or lower its largest ratio of prey to predator size."
            )
        constant = (a + b).apply("log_gamma") - a.apply("log_gamma") - b.apply("log_gamma")
        shape: Quantity = (a - 1.0) * np.log(z) + (b - 1.0) * np.log1p(-z)
        return (shape + constant).exp()
