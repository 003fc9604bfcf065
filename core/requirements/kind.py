"""A requirement, as the answer, the reports and the analysis meet it."""

from ..answer.kinds import Kind
from .charts import requirement_views
from .conclusion import Verdict
from .finding import RequirementFinding
from .question import RequirementQuestion
from .report import REPORTER
from .what_if import RequirementWhatIf

REQUIREMENT = Kind(
    RequirementQuestion.of,
    RequirementFinding,
    Verdict,
    RequirementWhatIf,
    requirement_views,
    REPORTER,
)
