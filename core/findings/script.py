"""The Python that reproduces a screen."""

import pprint

from .assessment import Assessment
from .evidence import Evidence


def python_script(found: Assessment, evidence: Evidence) -> str:
    """Users' text appears only inside `repr` literals, so it can never run."""
    method, runs = f"method={found.method.name!r}", f"runs={found.budget}"
    calls = {
        "power": f"power(plan, {method}, {runs})",
        "size": f"size(plan, {method})",
        "detectable": f"detectable(plan, {runs}, {method})",
    }
    if found.by_margin:
        calls["precision"] = f"size(plan, {method}, margin={found.plan.planning.margin!r})"
    if evidence.outcomes:
        sizes = sorted({key[0] for key in evidence.outcomes})
        calls["simulated"] = f"power(plan, method='simulation', runs={sizes})"
    if evidence.sizings:
        calls["confirmed"] = "size(plan, method='simulation')"
    lines = [
        "import snrx",
        "",
        "plan = snrx.Plan(",
        *(_argument(key, value) for key, value in found.plan.to_dict().items()),
        ")",
        "",
        "questions = {",
        *(f"    {name!r}: lambda: snrx.{call}," for name, call in calls.items()),
        "}",
        "answers = {}",
        "for name, ask in questions.items():",
        "    try:",
        "        answers[name] = ask()",
        "        print(name, answers[name].to_string(index=False), sep='\\n')",
        "    except snrx.SnrxError as refusal:",
        "        print(name, refusal, sep='\\n')",
    ]
    return "\n".join(lines) + "\n"


def _argument(key: str, value: object) -> str:
    lead = f"    {key}="
    literal = pprint.pformat(value, width=60, sort_dicts=False)
    return lead + literal.replace("\n", "\n" + " " * len(lead)) + ","
