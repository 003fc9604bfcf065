"""The Python that reproduces a screen."""

import pprint

from .answer import Answer
from .comparison import bare


def python_script(answer: Answer) -> str:
    """Users' text appears only inside `repr` literals, so it can never run."""
    plan, runs = bare(answer.plan), f"runs={answer.budget}"
    calls = {"recommended": f"recommend(plan, simulate={answer.is_simulated})"}
    singles = plan.each_response()
    if any(single.effect for single in singles):
        calls |= {
            "size": "size(plan)",
            "power": f"power(plan, {runs})",
            "detectable": f"detectable(plan, {runs})",
        }
        if plan.planning.margin is not None:
            calls["precision"] = f"size(plan, margin={plan.planning.margin!r})"
        if answer.is_simulated:
            calls["simulated"] = f"power(plan, 'simulation', {runs})"
    if any(single.requirement for single in singles):
        calls["requirement"] = "requirement(plan)"
    if any(single.conditions for single in singles):
        calls["conditions"] = f"conditions(plan, {runs})"
    lines = [
        "import snrx",
        "",
        "plan = snrx.Plan(",
        *(_argument(key, value) for key, value in plan.to_dict().items()),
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
