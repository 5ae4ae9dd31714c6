"""Finds the table in a grid: its header, its rows, and the job of each column."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from petrimaint.formats.records.dates import is_date
from petrimaint.formats.records.grid import Grid, Row, open_quote, show
from petrimaint.formats.records.headers import is_unit, role_of, speaks_of_censoring, words_of
from petrimaint.formats.records.numbers import is_number, parse_number
from petrimaint.formats.records.status import looks_like_status
from petrimaint.model.diagnostics import Span
from petrimaint.model.problems import Problems, did_you_mean, error

STATUS_ROLES = ("failed", "censored", "status", "censor")

_HEADER_SEARCH_ROWS = 60
_AGE_ROLES = ({"time"}, {"lower", "upper"}, {"installed", "removed"}, {"start", "end"})
_SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average", "summe"}
_LAYOUTS = (
    "head the columns `time, failed` or `lower, upper` or `installed, removed`, "
    "or name the column of ages with --column time=HEADING"
)


@dataclass(frozen=True)
class Layout:
    """`header` is None for a bare column of ages. `columns` gives each role's column."""

    grid: Grid
    header: Row | None
    rows: list[Row]
    columns: dict[str, int] = field(default_factory=dict)
    units: Row | None = None  # a second line of the header

    def heading(self, column: int) -> str:
        return (show(self.header[column]) if self.header else "") or f"column {column + 1}"

    def span(self, column: int | None = None) -> Span:
        return self.grid.span(self.header or self.rows[0], column)

    @property
    def unused(self) -> list[int]:
        filled = {at for row in self.rows for at, cell in enumerate(row.cells) if cell != ""}
        return sorted(filled - set(self.columns.values()))


def find_table(grids: Iterable[Grid], chosen: Mapping[str, str]) -> Layout | None:
    """The table under the header that names the most columns, in whichever grid that is."""
    best, best_score = None, (0, 0)
    for grid in grids:
        for at, row in enumerate(grid.rows[:_HEADER_SEARCH_ROWS]):
            roles = _roles(row, chosen)
            if not any(needed <= set(roles.values()) for needed in _AGE_ROLES):
                continue
            below = grid.rows[at + 1 : at + 4]
            # A title may name an age too, but no numbers stand right under it.
            numbers = any(is_number(r[c]) or is_date(r[c]) for r in below[:1] for c in roles)
            if grid.delimiter == " " and any(len(r.cells) != len(row.cells) for r in below):
                continue
            if len(row.cells) == 1 and grid.delimiter not in (None, "\0"):
                continue
            score = (len(set(roles.values())), int(numbers))
            if score > best_score:
                best, best_score = Layout(grid, row, grid.rows[at + 1 :]), score
    return best


def find_single_column(grids: Iterable[Grid]) -> Layout | None:
    """A table of one column of numbers, under any heading or none."""
    for grid in grids:
        if grid.delimiter == " ":
            continue
        first = next((at for at, row in enumerate(grid.rows) if is_number(row.filled[0])), None)
        if first is None or any(len(row.filled) > 1 for row in grid.rows[first:]):
            continue
        header = grid.rows[first - 1] if first else None
        column = grid.rows[first].cells.index(grid.rows[first].filled[0])
        if header and (len(header.filled) > 1 or show(header.filled[0])[0] in "0123456789-+"):
            continue
        return Layout(grid, header, grid.rows[first:], {"time": column})
    return None


def no_table(grids: list[Grid], chosen: Mapping[str, str]) -> Exception:
    grid = max(grids, key=lambda grid: (grid.delimiter != " ", _header_width(grid)))
    if not grid.rows:
        return error("there are no records here", Span(grid.source))
    row = max(grid.rows[:_HEADER_SEARCH_ROWS], key=lambda row: len(row.filled))
    _check_chosen(grid, row, chosen)
    return error("no heading names a column of ages", grid.span(row), _LAYOUTS)


def _header_width(grid: Grid) -> int:
    return max((len(row.filled) for row in grid.rows[:_HEADER_SEARCH_ROWS]), default=0)


def _check_chosen(grid: Grid, header: Row, chosen: Mapping[str, str]) -> None:
    headings = [show(cell) for cell in header.filled]
    for heading in chosen.values():
        if words_of(heading) not in map(words_of, headings):
            remedy = did_you_mean(heading, headings)
            raise error(f"there is no column `{heading}`", grid.span(header), remedy)


def _roles(header: Row, chosen: Mapping[str, str]) -> dict[int, str]:
    """The user's choices stand in place of any heading that would compete with them."""
    taken = set(chosen)
    for rivals in (set(STATUS_ROLES), {"count", "number"}):
        taken |= rivals if taken & rivals else set()
    if any(taken & needed for needed in _AGE_ROLES):
        taken = taken.union(*(needed for needed in _AGE_ROLES if not taken & needed))
    named = {" ".join(words_of(heading)): role for role, heading in chosen.items()}
    roles = {}
    for column, cell in enumerate(header.cells):
        if isinstance(cell, str) and cell:
            guess = role_of(cell)
            if role := named.get(" ".join(words_of(cell)), None if guess in taken else guess):
                roles[column] = role
    return roles


def settle(
    layout: Layout, chosen: Mapping[str, str], ignored: Iterable[str], problems: Problems
) -> Layout:
    """The layout with only its rows of records, and one column for each role."""
    layout = replace(layout, rows=_record_rows(layout, problems))
    if layout.header and layout.rows and _names_units(layout.rows[0]):
        layout = replace(layout, rows=layout.rows[1:], units=layout.rows[0])
    if not layout.rows:
        raise error("there are no records under this header", layout.span())
    if layout.header is None:
        return layout
    _check_chosen(layout.grid, layout.header, chosen)
    for heading in ignored:
        _check_chosen(layout.grid, layout.header, {"": heading})
    skipped = {
        column
        for column in range(len(layout.header.cells))
        if words_of(layout.heading(column)) in map(words_of, ignored)
    }
    if not layout.columns:
        roles = {c: role for c, role in _roles(layout.header, chosen).items() if c not in skipped}
        layout = replace(layout, columns=_columns(layout, roles))
    _check_widths(layout)
    if "upper" not in layout.columns and not layout.columns.keys() & STATUS_ROLES:
        _check_no_status(layout, [column for column in layout.unused if column not in skipped])
    return layout


def _record_rows(layout: Layout, problems: Problems) -> list[Row]:
    rows: list[Row] = []
    header = layout.header
    for row in layout.rows:
        first = show(row.filled[0])
        if first.startswith("# "):
            if any(map(is_number, row.filled)):
                problems.warn("this row is left out as a comment", layout.grid.span(row))
            continue
        if first.startswith("```") or (header and row.cells == header.cells):
            continue
        if set("".join(map(show, row.filled))) <= set("-=_+: ") and len(first) > 2:
            continue  # a ruled line
        if " ".join(words_of(first)) in _SUMMARIES:
            problems.warn("this summary row is left out", layout.grid.span(row))
        else:
            rows.append(row)
    notes = len(rows)
    while notes > 1 and _is_note(rows[notes - 1]):
        notes -= 1
    for row in rows[notes:]:
        problems.warn("this note under the table is left out", layout.grid.span(row))
    return rows[:notes]


def _names_units(row: Row) -> bool:
    cells = [show(cell) for cell in row.filled]
    return all(re.fullmatch(r"[-–—]|\(\D*\)|\[\D*]", cell) or is_unit(cell) for cell in cells)


def _is_note(row: Row) -> bool:
    first = show(row.filled[0])
    is_prose = (len(first.split()) > 2 or ": " in first) and not is_date(first)
    return len(row.filled) == 1 and is_prose and not first[0].isdigit() and "\n" not in first


def _columns(layout: Layout, roles: dict[int, str]) -> dict[str, int]:
    def pick(*wanted: str) -> dict[str, int]:
        """The one column with any of these roles; one headed by the role's own name wins."""
        rivals = [column for column, role in roles.items() if role in wanted]
        named = [c for c in rivals if words_of(layout.heading(c)) == [roles[c]] == [wanted[0]]]
        rivals = named or rivals
        if len(rivals) > 1:
            one, other = (layout.heading(column) for column in rivals[:2])
            cause = f"both `{one}` and `{other}` could be the `{wanted[0]}` column"
            raise error(cause, layout.span(rivals[1]), f"choose: --column '{wanted[0]}={one}'")
        return {roles[column]: column for column in rivals}

    present = set(roles.values())
    if {"time", "lower", "upper"} <= present:
        cause = "the table has both a column of ages and columns of lower and upper bounds"
        raise error(cause, layout.span(), "choose: --column time=HEADING or --column lower=HEADING")
    if "time" in present:
        columns = pick("time") | pick(*STATUS_ROLES)
    elif {"lower", "upper"} <= present:
        columns = pick("lower") | pick("upper") | pick(*STATUS_ROLES)
    elif {"installed", "removed"} <= present:
        columns = pick("installed") | pick("removed") | pick(*STATUS_ROLES)
    elif {"start", "end"} <= present:
        start, end = pick("start")["start"], pick("end")["end"]
        if not is_date(layout.rows[0][start]):
            one, other = layout.heading(start), layout.heading(end)
            raise error(
                f"`{one}` and `{other}` may bound the age at failure, or be readings of a meter",
                layout.span(start),
                f"give --column 'lower={one}' --column 'upper={other}', "
                f"or --column 'installed={one}' --column 'removed={other}'",
            )
        columns = {"installed": start, "removed": end} | pick(*STATUS_ROLES)
    else:
        raise error("no heading names a column of ages", layout.span(), _LAYOUTS)
    doubtful = [column for column, role in roles.items() if role == "number"]
    return columns | (pick("count") or _doubtful_count(layout, doubtful))


def _doubtful_count(layout: Layout, columns: list[int]) -> dict[str, int]:
    for column in columns:
        values = [parse_number(row[column], ".") for row in layout.rows]
        numbers = sorted(value for value in values if value is not None and value.is_integer())
        if len(numbers) < len(values) or numbers == list(range(1, len(numbers) + 1)):
            continue  # not counts, or the rows' serial numbers
        heading = layout.heading(column)
        if words_of(heading) != ["n"] and set(numbers) != {1}:
            raise error(
                f"`{heading}` may be the number of units in each row, or something else",
                layout.span(column),
                f"give --column 'count={heading}', or --ignore '{heading}'",
            )
        return {"count": column}
    return {}


def _check_widths(layout: Layout) -> None:
    """A stray delimiter or quotation mark moves cells under the wrong heading, or hides rows."""
    grid, header = layout.grid, layout.header
    if grid.delimiter is None or header is None:
        return
    width = len(header.cells)
    padded = len({len(row.cells) for row in layout.rows}) == 1
    for row in layout.rows:
        if "\n" in row.text and row.text.count('"') % 2:
            raise open_quote(grid.span(row))
        beyond = row.cells[width:]
        too_wide = any(cell != "" for cell in beyond) or (beyond and not padded)
        if too_wide or (grid.delimiter == " " and len(row.cells) != width):
            cause = f"this row has {len(row.cells)} cells, and the header has {width}"
            remedy = "put quotation marks around a cell that holds the delimiter"
            raise error(cause, grid.span(row), remedy)


def _check_no_status(layout: Layout, columns: list[int]) -> None:
    """Without a status every row is a failure, which must not come of a heading that is unknown."""
    for column in columns:
        heading = layout.heading(column)
        if speaks_of_censoring(heading) or looks_like_status([row[column] for row in layout.rows]):
            raise error(
                f"`{heading}` seems to tell failures from units that were still running",
                layout.span(column),
                f"give --column 'failed={heading}' or --column 'censored={heading}'; "
                f"if every row is a failure, give --ignore '{heading}'",
            )
