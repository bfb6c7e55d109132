"""Advice from fits: forecasts, harvest rules, their evaluation, and reference points."""

from sms.advice.iceland import CodEvaluation, icelandic_cod
from sms.advice.multispecies.fmsy import TradeOffs, fmsy
from sms.advice.multispecies.harvest import Perception
from sms.advice.multispecies.projection import Projection, forecast, mse
from sms.advice.refpoints.points import ReferencePoints, reference_points
from sms.advice.short_term.scenarios import ShortTerm, catch_scenarios

__all__ = [
    "CodEvaluation",
    "Perception",
    "Projection",
    "ReferencePoints",
    "ShortTerm",
    "TradeOffs",
    "catch_scenarios",
    "fmsy",
    "forecast",
    "icelandic_cod",
    "mse",
    "reference_points",
]
