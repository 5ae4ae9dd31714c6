"""The keys of a budget file."""

from petrimaint.policies.budget.tree import KINDS
from petrimaint.policies.frame.inputs import COMMON_INPUTS, Input

FORMAT = 1
MAX_YEARS = 200

# A system's lines, and the key that prices each one.
LINES = {"inspections": "inspection_cost", "repairs": "repair_cost", "failures": "failure_cost"}

_OPERATING_TIME = Input(
    "operating_time_per_year", "how long a unit operates in a year", above=0, optional=True
)

BUDGET_KEYS = (
    Input("format", "the version of the file's format", kind="integer", default=FORMAT),
    *COMMON_INPUTS,
    Input("items", "the list of what costs money", kind="tree"),
    Input("prices", "the price list", kind="tree", optional=True),
    Input("indirect", "the list of indirect costs", kind="tree", optional=True),
    Input("indirect_share", "indirect over direct costs", at_least=0, optional=True),
    _OPERATING_TIME,
    Input("years", "the life", kind="integer", at_least=1, at_most=MAX_YEARS, optional=True),
    Input("discount_rate", "the yearly discount rate", above=-0.5, at_most=1, default=0.0),
    Input("cost_growth_rate", "the yearly growth of costs", above=-0.5, at_most=1, default=0.0),
    Input("actual_years", "the time that `actual` covers, in years", above=0, default=1.0),
)

PRICE = Input("price", "the price of one", usual_sign="positive")
ACTUAL = Input("actual", "what was spent", usual_sign="positive")

PRICE_KEYS = (
    Input("description", "what it is", kind="text", optional=True),
    Input("price", "a number, or a name in the price list", kind="tree", optional=True),
    Input("items", "what it is made of", kind="tree", optional=True),
    Input("kind", "what kind of cost it is", kind="choice", choices=KINDS, optional=True),
    Input("trade", "the trade whose hours these are", kind="text", optional=True),
    Input("unit", "what it is counted in", kind="text", optional=True),
)

PART_KEYS = (
    Input("name", "what it is called", kind="text", optional=True),
    Input("quantity", "how many, for each one of the item above", at_least=0, default=1.0),
    *PRICE_KEYS,
)

ITEM_KEYS = (
    *PART_KEYS,
    Input("system", "the inputs of the delay-time model", kind="tree", optional=True),
    Input("actual", "what was spent", kind="tree", optional=True),
)

SYSTEM_KEYS = (
    Input("defect_rate", "the defects that arise per unit time", above=0),
    Input("delay_rate", "1 / the mean time from a defect to its failure", above=0),
    Input("delay_shape", "the delay's Weibull shape", at_least=0.05, at_most=100, default=1.0),
    Input("detection_probability", "the chance to find a defect", at_least=0, at_most=1, default=1),
    Input("inspection_duration", "how long an inspection takes", at_least=0, default=0.0),
    Input("interval", "the time between inspections", above=0, decision=True, may_be_infinite=True),
    _OPERATING_TIME,
    Input("inspection_cost", "the price of an inspection", kind="tree"),
    Input("repair_cost", "the price of repairing a defect that was found", kind="tree"),
    Input("failure_cost", "the price of a failure, repair and penalties together", kind="tree"),
)
