"""Small simulated studies for the report's tests."""

import csv

import tomli_w

import sppsim

ROME = {"name": "ROME", "latitude_deg": 41.9, "longitude_deg": 12.5}
FIJI = {"name": "FIJI", "latitude_deg": -17.6, "longitude_deg": 178.0}
SAMOA = {"name": "SAMO", "latitude_deg": -13.8, "longitude_deg": -172.0}


def simulate(folder, simulation=(), **settings):
    folder.mkdir(exist_ok=True)
    scenario = {"version": 1, "models": ["none", "klobuchar", "truth"], **settings}
    scenario["simulation"] = {"stations": [ROME], "interval_s": 600} | dict(simulation)
    (folder / "study.toml").write_text(tomli_w.dumps(scenario), "utf-8")
    return sppsim.run(folder / "study.toml", out=folder / "out", offline=True)


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def edit_summary(results, change):
    """The results, read again after `change(row)` has altered each row of summary.csv."""
    rows = [row | (change(row) or {}) for row in read_csv(results.folder / "summary.csv")]
    with (results.folder / "summary.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return sppsim.load(results.folder)
