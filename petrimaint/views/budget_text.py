"""A budget, told in the terminal."""

from collections.abc import Mapping, Sequence

from petrimaint.policies.frame.wording import counted, figure, percent
from petrimaint.results.budget import Budget, CostNode, SystemCost, Variance, walk
from petrimaint.views.columns import aligned, wrapped

_KIND_NAMES = {"spare": "spares", "penalty": "penalties"}
# A smaller saving, as a share of a system's cost, is not worth a change of plan.
_NOTABLE_SAVING = 0.001
_LARGE = 10_000


def budget_text(budget: Budget) -> str:
    parts = [
        f"{budget.name}\n\n{wrapped(_headline(budget))}",
        _tree(budget),
        wrapped(_splits(budget)),
        _systems(budget),
        _labour(budget),
        _spares(budget),
        _actual(budget),
    ]
    return "\n\n".join(filter(None, parts))


def _price(price: float) -> str:
    return f"{price:,.2f}" if 1 <= abs(price) < _LARGE and round(price, 2) % 1 else figure(price)


def _money(budget: Budget, amount: float | None) -> str:
    """A large budget is shown in whole units of money."""
    if amount is None:
        return ""
    return f"{amount:z,.0f}" if _LARGE <= abs(budget.total) < 1e15 else _price(round(amount, 9))


def _amount(budget: Budget, amount: float) -> str:
    return f"{_money(budget, amount)} {budget.currency or ''}".strip()


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Without the columns that are empty."""
    kept = [at for at in range(len(headings)) if any(row[at] for row in rows)]
    lines = [[row[at] for at in kept] for row in (headings, *rows)]
    return aligned(lines, "<" + ">" * (len(kept) - 1)) if rows else ""


def _headline(budget: Budget) -> str:
    text = f"The total is {_amount(budget, budget.total)}"
    text += " a year" if budget.systems or budget.years else ""
    if budget.indirect_cost:
        text += f": {_money(budget, budget.direct_cost)} direct"
        text += f" and {_money(budget, budget.indirect_cost)} indirect"
    if budget.indirect_share:
        text += f", which adds {figure(100 * budget.indirect_share, 3)} % to every price"
    if budget.years and budget.life_cycle_cost is not None:
        text += (
            f". The life-cycle cost is {_amount(budget, budget.life_cycle_cost)} over "
            f"{counted(budget.years, 'year')}, with costs growing by "
            f"{100 * budget.cost_growth_rate:g} % and discounted at "
            f"{100 * budget.discount_rate:g} % a year"
        )
    return f"{text}."


def _tree(budget: Budget) -> str:
    def row(node: CostNode) -> tuple[str, ...]:
        is_direct = node.cost_with_indirect is not None
        return (
            node.indented_name if is_direct else f"  {node.indented_name}",
            figure(node.total_quantity),
            _price(node.unit_price),
            _money(budget, node.cost),
            _money(budget, node.cost_with_indirect) if budget.indirect_share else "",
            _money(budget, node.life_cycle_cost) if is_direct else "",
        )

    rows = [row(node) for node in walk(budget.items) if not node.is_price_detail]
    if budget.indirect_cost or budget.indirect_items:
        rows.append(("indirect costs", "", "", _money(budget, budget.indirect_cost), "", ""))
        rows += [row(node) for node in walk(budget.indirect_items) if not node.is_price_detail]
    total = _money(budget, budget.total)
    loaded = total if budget.indirect_share else ""
    rows.append(("total", "", "", total, loaded, _money(budget, budget.life_cycle_cost)))
    return _table(("item", "in all", "unit price", "cost", "with indirect", "life-cycle"), rows)


def _splits(budget: Budget) -> str:
    def shares(costs: Mapping[str, float]) -> str:
        if budget.direct_cost <= 0 or not any(costs[name] for name in costs if name != "other"):
            return ""
        return ", ".join(
            f"{_KIND_NAMES.get(name, name)} {percent(cost / budget.direct_cost)}"
            for name, cost in costs.items()
            if cost
        )

    splits = {"kind": shares(budget.by_kind), "activity": shares(budget.by_activity)}
    return " ".join(f"Direct cost by {by}: {split}." for by, split in splits.items() if split)


def _interval(interval: float | None) -> str:
    return "never" if interval is None else figure(interval)


def _systems(budget: Budget) -> str:
    unit = f" ({budget.time_unit})" if budget.time_unit else ""
    headings = ("system", f"interval{unit}", "optimum", "cost", "at the optimum")
    rows = [
        (
            name,
            _interval(system.interval),
            _interval(system.optimal_interval),
            _money(budget, system.annual_cost),
            _money(budget, system.optimal_annual_cost),
            _money(budget, system.extra_cost_at_half_interval),
            _money(budget, system.extra_cost_at_double_interval),
        )
        for system, name in zip(budget.systems, budget.system_labels(), strict=True)
    ]
    table = _table((*headings, "extra at half", "at double"), rows)
    return "\n\n".join(filter(None, [table, wrapped(_advice(budget))]))


def _saving(system: SystemCost) -> float:
    """An optimum of 0 is to stand still, which is no plan."""
    return 0.0 if system.optimal_interval == 0 else system.annual_cost - system.optimal_annual_cost


def _advice(budget: Budget) -> str:
    gains = [
        (_saving(system), name, system.optimal_interval)
        for system, name in zip(budget.systems, budget.system_labels(), strict=True)
        if _saving(system) > _NOTABLE_SAVING * system.annual_cost
    ]
    if not gains:
        return ""
    saving, name, best = max(gains, key=lambda gain: gain[0])
    change = f"Ending the inspections of {name}"
    if best is not None:
        change = f"An interval of {figure(best)} {budget.time_unit or 'time units'} for {name}"
    text = f"{change} would save {_amount(budget, saving)} a year in direct costs."
    if gains[1:]:
        everything = _amount(budget, sum(gain[0] for gain in gains))
        text += f" The best intervals for {len(gains)} systems would save {everything} together."
    return text


def _labour(budget: Budget) -> str:
    rows = [(work.trade, figure(work.hours), _money(budget, work.cost)) for work in budget.labour]
    return _table(("labour", "hours", "cost"), rows)


def _spares(budget: Budget) -> str:
    rows = [
        (
            f"{spare.name} ({spare.unit})" if spare.unit else spare.name,
            figure(spare.quantity),
            _price(spare.price),
            _money(budget, spare.cost),
        )
        for spare in budget.spares
    ]
    return _table(("spares", "quantity", "price", "cost"), rows)


def _actual(budget: Budget) -> str:
    def row(label: str, spent: Variance) -> tuple[str, ...]:
        share = "" if spent.variance_share is None else f"{100 * spent.variance_share:+.1f} %"
        excess = "+" * (spent.variance > 0) + _money(budget, spent.variance)
        return label, _money(budget, spent.budget), _money(budget, spent.actual), excess, share

    if budget.against_budget is None:
        return ""
    nodes = walk(budget.items + budget.indirect_items)
    rows = [row(node.indented_name, node.against_budget) for node in nodes if node.against_budget]
    rows.append(row("total", budget.against_budget))
    title = f"items with an actual cost, over {counted(budget.actual_years, 'year')}"
    return _table((title, "budget", "actual", "variance", ""), rows)
