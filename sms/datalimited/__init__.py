"""The ICES methods for stocks with too few data for an age-based assessment.

Each method is a module: `lbi`, `mlz`, `lbspr` and `spict`.
"""

from sms.datalimited import lbi, lbspr, mlz, spict
from sms.datalimited.lengths import read_lengths

__all__ = ["lbi", "lbspr", "mlz", "read_lengths", "spict"]
