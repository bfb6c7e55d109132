"""What the numbers of the option file stand for."""

from collections.abc import Mapping
from dataclasses import fields

from sms.model.inputs.options import Phases

SWITCH = {0: False, 1: True}
MODES = {0: "single-species", 1: "diet-only", 2: "multispecies"}
RECRUITMENT = {
    1: "ricker",
    2: "beverton-holt",
    3: "geometric-mean",
    4: "hockey-stick",
    5: "smooth-hockey-stick",
    51: "ricker-covariate",
    52: "ricker-fixed-covariate",
}
LOWEST_BREAK_POINT = 100  # a larger recruitment code is the break point of a hockey stick
CREEP = {0: "none", -1: "by-period", -2: "by-age"}
VARIANCE = {0: "parameter", 1: "truncated", 2: "penalised"}
DIET_LIKELIHOOD = {
    1: "log-normal",
    2: "normal",
    3: "dirichlet",
    4: "dirichlet-given",
    5: "dirichlet-capped",
}
RATION = {0: "given", 1: "from-weight", 2: "from-length"}
SIZE_PREFERENCE = {0: "uniform", 1: "log-normal", 4: "uniform-range", 5: "beta", 6: "unimodal-beta"}
SAMPLE_PRECISION = {0: "hauls", 1: "estimated", 2: "one"}
PREY_COUNTS = {1: False, 2: True}
NOISE_MODEL = {0: "off", 1: "off", 2: "prior", 3: "observed"}
NOISE_FACTORS = {-1: "none", 1: "one", 2: "by-age"}

# The options that each predator has, in file order: the name in the file, and any codes.
FEEDING: dict[str, tuple[str, Mapping[int, object]]] = {
    "size_preference": ("size.selection", SIZE_PREFERENCE),
    "pool_prey_sizes": ("sum.stom.like", SWITCH),
    "sample_precision": ("stom.obs.var", SAMPLE_PRECISION),
    "max_precision": ("stom.max.sumP", {}),
    "precision_scale": ("var.scale.stom", {}),
    "other_food_slope": ("size.other.food.suit", SWITCH),
    "min_share": ("min.stom.cont", {}),
    "max_hauls": ("max.stom.sampl", {}),
    "max_prey_size_ratio": ("max.prey.pred.size.fac", {}),
    "max_record_type": ("stom.type.include", {1: 1, 2: 2, 3: 3, 4: 4}),
}

STOCK_PHASES = [field.name for field in fields(Phases)][:9]
PREDATION_PHASES = [field.name for field in fields(Phases)][9:]

# Settings that the original accepts but cannot run properly.
REFUSED = {
    ("size.selection", 2): "the original runs it as 1 and shifts the parameters of the later "
    "predators. Use 1, the log-normal curve",
    ("size.selection", 3): "the original's curve is not a gamma density, and its parameters "
    "cannot be identified. Use 1, 5 or 6",
    ("stom.likelihood", 3): "the original has no gamma likelihood and runs it as 2. Use 2",
    ("stomach.variance", 0): "the original then leaves the diet out of the fit. Use 1 to 5",
    ("use.overlap", 2): "the original stops, as it never opens overlap.in. Use 0 or 1",
    ("the predator code", 3): "the original does not count it as a predator. Use 0, 1 or 2",
    ("the stock-recruit form", 61): "the original no longer has it. Choose another form",
    ("the stock-recruit form", 71): "the original no longer has it. Choose another form",
}
