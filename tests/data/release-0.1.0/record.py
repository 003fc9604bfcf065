"""Records what the plans in this folder give. Run it with snrx 0.1.0 (commit 68a07ee) installed."""

import json
from pathlib import Path

import snrx

FOLDER = Path(__file__).parent


def results(plan):
    size = snrx.size(plan)
    needed = int(size.runs_all_terms.max())
    tables = {
        "power": snrx.power(plan)[["scenario", "term", "runs", "power"]],
        "size": size[["scenario", "term", "runs", "runs_all_terms"]],
        "sheet": snrx.design(plan, randomise=True),
        "sheet_needed": snrx.design(plan, needed, randomise=True),
    }
    if plan.design.whole_plot is None:
        columns = ["scenario", "term", "power", "false_alarm_rate", "calibrated_power"]
        tables["lr"] = snrx.power(plan, "lr")[["scenario", "term", "runs", "power"]]
        tables["simulation"] = snrx.power(plan, "simulation")[columns]
    return {name: table.to_csv(index=False) for name, table in tables.items()}


if __name__ == "__main__":
    for path in sorted(FOLDER.glob("*.toml")):
        recorded = results(snrx.load_plan(path))
        path.with_suffix(".json").write_text(json.dumps(recorded, indent=1) + "\n")
