"""Prints mcpower's simulations per CPU second, as JSON, on its nearest cases to our own.

`simulation.py` runs this with whichever Python has mcpower installed.
"""

import json
import time
import warnings

import mcpower
from mcpower import _engine

SIMULATIONS = 4000


def rate(family: str, runs: int, sampled: bool) -> float:
    model = mcpower.MCPower("y = A + B + C + A:B + A:C + B:C", family=family)
    model.set_variable_type("A=(factor,2), B=(factor,3), C=(factor,4)")
    if family == "logit":
        model.set_baseline_probability(0.7)
    else:
        model.set_baseline_rate(2.5)
    model.set_effects("B[2]=0.45, B[3]=-0.45")
    model.set_scenario_configs({"optimistic": {"sampled_factor_proportions": sampled}})
    model.set_max_failed_simulations(1.0)
    began = time.process_time()
    model.find_power(runs, n_sims=SIMULATIONS, progress_callback=False, verbose=False)
    return SIMULATIONS / (time.process_time() - began)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    _engine.set_n_threads(1)
    # With fixed proportions its factors are not crossed, so the interactions cannot be fitted.
    cases = {"binomial": ("logit", 240), "poisson": ("poisson", 72)}
    best = {name: max(rate(*case, True) for _ in range(3)) for name, case in cases.items()}
    print(json.dumps(best))
