"""Disturb the optimised fleet, and compare holding its policy with changing it.

Finished work is kept in FOLDER, so the same command goes on after an interruption.
"""

import argparse
import csv
import sys
from pathlib import Path

from rich.console import Console
from rich.table import Table

import petrimaint

FLEET = Path(__file__).resolve().parents[1] / "nets" / "fleet" / "fleet.yaml"
# The lead time in days, and the factor on every price. The first disturbs nothing: it shows what
# is gained merely by searching again.
DISTURBANCES = ((30, 1), (60, 1), (90, 1), (180, 1), (90, 1.5), (90, 15))
MEASURES = ("mission_success", "total_cost", "availability", "cannibalisations")
# These act only where there are birds.
BIRD_RULES = ("trigger", "cadence", "rotation")


def control(fleet, folder, **search):
    """A record for each disturbance, number of birds, and policy (held or changed)."""
    for days, factor in DISTURBANCES:
        prices = {kind: factor * price for kind, price in fleet.parameters["price"].items()}
        for birds in (fleet.parameters["birds"], 0):
            case = {"lead_days": days, "price_factor": factor, "birds": birds}
            print(f"Lead time {days} days, prices × {factor}, {birds} birds", file=sys.stderr)
            found = fleet.with_parameters(lead_time=24 * days, price=prices, birds=birds).optimise(
                vary=None if birds else {name: fleet.parameters[name] for name in BIRD_RULES},
                method="genetic",
                checkpoint=folder / f"{days}-{factor}-{birds}.checkpoint",
                **search,
            )
            yield case | {"policy": "held"} | figures(found.rows["as written"])
            yield case | {"policy": "changed"} | figures(found.rows["optimum"])


def figures(row):
    means = {name: row.measures[name].mean for name in MEASURES}
    errors = {f"{name}_std_error": row.measures[name].std_error for name in MEASURES}
    return {**row.set, **means, **errors}


def print_gains(records):
    rows = [
        (
            *case_cells(held),
            f"{held['mission_success']:.1%} → {changed['mission_success']:.1%}",
            f"{changed['mission_success'] / held['mission_success'] - 1:+z.1%}",
            f"{held['total_cost']:,.0f} → {changed['total_cost']:,.0f}",
            f"{1 - changed['total_cost'] / held['total_cost']:+z.1%}",
            f"{held['cannibalisations']:.0f} → {changed['cannibalisations']:.0f}",
        )
        for held, changed in zip(records[::2], records[1::2], strict=True)
    ]
    heads = ("mission success", "gain", "total cost", "saving", "cannibalisations")
    print_table("Holding the policy → changing it", heads, rows)


def print_values(records):
    names = list(records[0])
    names = names[names.index("policy") + 1 : names.index(MEASURES[0])]

    def cells(record):
        return (f"{record[name]:{'.2f' if name == 'trigger' else ',.0f'}}" for name in names)

    rows = [("held", "", "", *cells(records[0]))]
    rows += [(*case_cells(record), *cells(record)) for record in records[1::2]]
    heads = [name.removeprefix("initial_").replace(".", "\n") for name in names]
    print_table("The best values", heads, rows)


def case_cells(record):
    return str(record["lead_days"]), f"× {record['price_factor']}", str(record["birds"])


def print_table(title, heads, rows):
    table = Table(box=None, pad_edge=False)
    for head in ("days", "prices", "birds", *heads):
        table.add_column(head, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    print(f"\n{title}")
    Console(width=160).print(table)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where the results go")
    parser.add_argument("--net", type=Path, default=FLEET, help="a copy of the fleet")
    parser.add_argument("--scenario", default="optimised", help="its policy (optimised)")
    parser.add_argument("--evaluations", type=int, default=100, help="for each search (100)")
    parser.add_argument("--replications", type=int, default=1, help="for each evaluation (1)")
    parser.add_argument("--final-replications", type=int, default=16, help="on fresh seeds (16)")
    parser.add_argument("--until", type=float, help="hours in a replication (8,760)")
    parser.add_argument("--workers", type=int, help="threads (one for each core)")
    parser.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler")
    options = vars(parser.parse_args(arguments))
    try:
        fleet = petrimaint.load(options.pop("net")).with_scenario(options.pop("scenario"))
        options["folder"].mkdir(parents=True, exist_ok=True)
        records = list(control(fleet, **options))
    except (petrimaint.InputError, OSError) as error:
        parser.exit(2, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "\nThe same command goes on from here.\n")

    print_gains(records)
    print_values(records)
    path = options["folder"] / "control.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(records[0]))
        writer.writeheader()
        writer.writerows(records)
    print(f"\nWrote {path}, with the standard errors.")


if __name__ == "__main__":
    main()
