"""Sets every published value beside ours, and writes docs/validation.md.

    python benchmarks/validation.py

Fails if any value disagrees. tests/library/test_published.py runs the same checks.
"""

import sys
import textwrap
from pathlib import Path

import validation_johnson
import validation_papers
import validation_tools
from validation_checks import STANDARD_ERRORS, Check, Topic

TOPICS = [*validation_johnson.TOPICS, *validation_papers.TOPICS, *validation_tools.TOPICS]
PAGE = Path(__file__).parent.parent / "docs" / "validation.md"

OPENING = """\
# Validation

**{passed} of {total} published or independently computed values agree with snrx.**
`python benchmarks/validation.py` writes this page, and the tests run the same checks.

Each cell reads **published / ours**. Unless its table says otherwise:

- A formula's value must round to the published one.
- A simulated value may differ by that rounding plus {errors} standard errors of both simulations.
- The design is the replicated full factorial of A (2 levels), B (3) and C (4). The model has
  two-factor interactions and the default link, and α is 0.05.

## Errors in the papers

Each shows when the paper's own numbers are recomputed. The tables below use the right values.

| Where | Printed | Right |
|---|---|---|
| Johnson, Table 3 | Poisson and gamma rows | The SNRx and simulation columns are swapped. |
| Johnson, section 5.1 | 290 and 440 runs at δ 0.3 | About 121 and 181. δ 0.2 gives 290 and 436. |
| Johnson, equation 16 | H₀ − H | H − H₀ |
| Johnson, Table 1 | A negative gamma variance and dispersion | The signs cancel. |
| Ortiz, equation 13 | The logit's σ is √(p(1−p)) | Its reciprocal, as in his Table 3. |
| Ortiz, JMP demo | 0.788 from a ratio of 0.333 | It needs 0.33, and 10 replicates. |
| Hrdličková, Table 3 | 14.25 beside 9.25 | 14.75 |
"""
CLOSING = "The papers are listed under [methods](methods.md#sources).\n"


def _cell(check: Check) -> str:
    text = f"{check.published} / {check.ours:.{check.digits}f}"
    return text if check.passes else f"**{text} disagrees**"


def section(topic: Topic, checks: list[Check]) -> str:
    cells = {(check.row, check.column): _cell(check) for check in checks}
    rows, columns = (list(dict.fromkeys(names)) for names in zip(*cells, strict=True))
    lines = [f"| | {' | '.join(columns)} |", "|---" * (len(columns) + 1) + "|"]
    lines += [f"| {r} | {' | '.join(cells.get((r, c), '') for c in columns)} |" for r in rows]
    return "\n".join([f"## {topic.title}", "", textwrap.fill(topic.setting, 100), "", *lines, ""])


def main() -> int:
    results = {topic: list(topic.checks()) for topic in TOPICS}
    checks = [check for found in results.values() for check in found]
    failures = [check for check in checks if not check.passes]
    passed = len(checks) - len(failures)
    opening = OPENING.format(passed=passed, total=len(checks), errors=STANDARD_ERRORS)
    sections = [section(topic, found) for topic, found in results.items()]
    PAGE.write_text("\n".join([opening, *sections, CLOSING]), encoding="utf-8")
    print(*failures, f"{passed} of {len(checks)} values agree.", sep="\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
