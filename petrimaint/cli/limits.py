"""The flags that raise a limit on input. Every command takes them, and a refusal names its own."""

from petrimaint.model.limits import LIMITS
from petrimaint.model.problems import error

LIMITS_HELP = "Every command takes these limits on input: " + ", ".join(
    limit.flag for limit in LIMITS.values()
)


def split_limits(arguments: list[str]) -> tuple[list[str], dict[str, int]]:
    """The other arguments, and the limits that the flags ask for."""
    names = {limit.flag: name for name, limit in LIMITS.items()}
    others, asked, rest = [], {}, iter(arguments)
    for argument in rest:
        flag, equals, value = argument.partition("=")
        if argument == "--":
            others += [argument, *rest]
        elif flag in names:
            asked[names[flag]] = _whole_number(flag, value if equals else next(rest, ""))
        else:
            others.append(argument)
    return others, asked


def _whole_number(flag: str, text: str) -> int:
    try:
        if (number := float(text)).is_integer():
            return int(number)
    except ValueError:
        pass
    raise error(f"{flag} takes a whole number, not `{text}`", None, f"for example: {flag} 200")
