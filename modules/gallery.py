"""The example plans that ship with snrx."""

from functools import cache
from importlib.resources import files

from snrx.core.plan.files import parse_plan
from snrx.core.plan.plan import Plan

PAPER_EXAMPLES = {"paper-logistic": "Logistic", "paper-gamma": "Gamma", "paper-poisson": "Poisson"}
OPENING_EXAMPLE = "paper-logistic"
PILOT_EXAMPLE = "vehicle-failures-pilot.csv"


def example_bytes(name: str) -> bytes:
    return files("snrx.examples").joinpath(name).read_bytes()


@cache
def examples() -> dict[str, Plan]:
    """By file name less its extension, with Johnson et al.'s three first."""
    names = sorted(
        p.name[:-5] for p in files("snrx.examples").iterdir() if p.name.endswith(".toml")
    )
    ordered = dict.fromkeys([*PAPER_EXAMPLES, *names])
    return {name: parse_plan(example_bytes(f"{name}.toml")) for name in ordered}
