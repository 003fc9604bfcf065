"""Times one job for large_plans.py, with whichever snrx is on the path, and prints JSON.

Usage: python large_plan_job.py JOB PLAN
"""

import json
import resource
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import snrx


def changed(plan: Any, **tables: Any) -> Any:
    return snrx.Plan(**plan.to_dict() | tables)


def warm(plan: Any, simulates: bool) -> None:
    """Load the code and the kernels, on plans that share only their responses with the timed one.

    The commands' times include all of that.
    """
    for part in ("optimize", "signal", "stats"):
        import_module(f"scipy.{part}")
    other = snrx.Plan(response={"family": "binomial"}, requirement={"threshold": 0.5, "true": 0.9})
    snrx.recommend(other, simulate=False)
    tables = plan.to_dict()
    if not {"effect", "responses"} & tables.keys():
        return
    common = {key: tables[key] for key in ("response", "effect") if key in tables}
    responses = [
        {key: value for key, value in each.items() if key != "requirement"}
        for each in tables.get("responses", ())
    ]
    common |= {"responses": responses} if responses else {}
    common |= {"simulation": {"replicates": 400}, "analysis": {"test": "auto"}}
    numeric = [{"name": "W", "low": 0, "high": 1}]
    snrx.recommend(snrx.Plan(**common, factors=numeric, model={"squares": True}), simulate=False)
    levels = [{"name": f"W{index}", "levels": list("abc")} for index in range(5)]
    groups = [{"name": "W", "size": 9, "sd": 0.3}] if tables.get("groups") else []
    for factors in (levels[:1], levels) if simulates else ():
        snrx.power(snrx.Plan(**common, factors=factors, groups=groups), "simulation", 243)


def timed(job: str, plan: Any, path: Path) -> dict[str, Any]:
    if job == "bootstrap":
        snrx.analyse(changed(plan, analysis={"test": "bootstrap"}), path.with_suffix(".csv"))
        return {}
    table = snrx.recommend(plan, simulate=job == "confirm", workers=1)
    return {"runs": int(table["runs"].max())}


def main(job: str, path: str) -> None:
    plan = snrx.load_plan(path)
    warm(plan, simulates=job != "instant")
    began = time.process_time()
    facts = timed(job, plan, Path(path))
    facts["seconds"] = time.process_time() - began
    unit = 1 if sys.platform == "darwin" else 1024
    facts["megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    print(json.dumps(facts))


if __name__ == "__main__":
    main(*sys.argv[1:])
