"""A design's terms, judged."""

import math

from ..designs.diagnostics import Diagnostics, alias_partners
from ..study.layout import Layout
from .text_table import TextTable


def design_quality_table(layout: Layout, runs: int, diagnostics: Diagnostics) -> TextTable:
    info = layout.information(runs)
    names, partners, rows = layout.term_names, alias_partners(info), []
    for term, (inflation, held) in enumerate(zip(diagnostics.inflation, info.held_by, strict=True)):
        stratum = "" if held is None else f" ({layout.groups[held].name})"
        row = {
            "Term": names[term],
            "Aliased with": ", ".join(names[other] for other in partners[term]),
            "df": str(info.df(term)),
            "Error df": f"{round(info.error_df[term], 1):,.10g}{stratum}",
            "Variance inflation": "" if math.isnan(inflation) else f"{inflation:.2f}",
        }
        rows.append(row)
    note = (
        "Variance inflation is 1 for a term orthogonal to the others. "
        "For a term with several columns it is the generalised VIF per column."
    )
    return TextTable.of(f"The design's terms at {runs:,} runs", rows, [note], 2)
