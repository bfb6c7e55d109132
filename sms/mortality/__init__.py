"""Natural mortality from an SMS fit, in the form that a stock assessment takes."""

from sms.mortality.export import annual_mortality as annual_mortality
from sms.mortality.export import export_mortality, mortality_table
from sms.mortality.export import find_stock as find_stock
from sms.mortality.handover import Handover
from sms.mortality.reading import read_mortality

__all__ = ["Handover", "export_mortality", "mortality_table", "read_mortality"]
