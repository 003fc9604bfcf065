"""Power and sample size for designed experiments whose responses are not normal.

The names in `__all__` are the public interface. Everything under `snrx.core` and `snrx.modules`
is private.
"""

from pathlib import Path as _Path

# In a clone without symlinks, `core` and `modules` are found beside this package.
if not (_Path(__file__).parent / "core").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

from snrx.core.calculators.binary import binary
from snrx.core.calculators.contingency import contingency
from snrx.core.library.design import design
from snrx.core.library.effects import detectable, power, size
from snrx.core.plan.files import load_plan, save_plan
from snrx.core.plan.plan import Plan
from snrx.core.reports.report import report
from snrx.core.runtime.errors import SnrxError, SnrxWarning
from snrx.core.version import VERSION as __version__

__all__ = [
    "Plan",
    "SnrxError",
    "SnrxWarning",
    "__version__",
    "binary",
    "contingency",
    "design",
    "detectable",
    "load_plan",
    "power",
    "report",
    "save_plan",
    "size",
]
