"""The running clocks: a binary heap of (due time, clock) pairs, with its root at position 1."""

from petrimaint.engine.runtime.lists import link_before, unlink
from petrimaint.engine.runtime.memory import allocate, free_record, new_record
from petrimaint.engine.runtime.primitives import inf, inline, ints, rare, reals
from petrimaint.engine.runtime.tables import CELL_COUNT

CLOCK_POSITION = 0  # 0 while it does not run
CLOCK_SERIAL = 1
CLOCK_PRIORITY = 2
CLOCK_KIND = 3
CLOCK_WORDS = 4
CLOCK_RATE = 4
CLOCK_WORK = 5
RATE_CLOCK_WORDS = 6

REMAINDER_SERIAL = 2
REMAINDER_TIME = 3
REMAINDER_WORDS = 4


class Agenda:
    now: float = 0.0
    heap: int = 0
    size: int = 0
    room: int = 0
    serial: int = 0
    # The clock that ran out keeps the root until the next one takes its place, in one pass.
    root_is_spent: bool = False


@rare
def reset_agenda() -> None:
    Agenda.now = 0.0
    Agenda.size = 0
    Agenda.room = 0
    Agenda.serial = 0
    Agenda.root_is_spent = False


@rare
def enlarge_agenda() -> None:
    room = 2 * Agenda.room + 64
    heap = allocate(2 * room + 2)
    for position in range(1, Agenda.size + 1):
        reals[heap + 2 * position] = reals[Agenda.heap + 2 * position]
        ints[heap + 2 * position + 1] = ints[Agenda.heap + 2 * position + 1]
    Agenda.heap = heap
    Agenda.room = room


@inline
def wins_tie(a: int, b: int) -> bool:
    if reals[a + CLOCK_PRIORITY] != reals[b + CLOCK_PRIORITY]:
        return reals[a + CLOCK_PRIORITY] > reals[b + CLOCK_PRIORITY]
    return ints[a + CLOCK_SERIAL] < ints[b + CLOCK_SERIAL]


@inline
def seat_clock(position: int, due: float, clock: int) -> None:
    reals[Agenda.heap + 2 * position] = due
    ints[Agenda.heap + 2 * position + 1] = clock
    ints[clock + CLOCK_POSITION] = position


@inline
def goes_before(due: float, clock: int, position: int) -> bool:
    other = reals[Agenda.heap + 2 * position]
    if due != other:
        return due < other
    return wins_tie(clock, ints[Agenda.heap + 2 * position + 1])


def sift_up(position: int, due: float, clock: int) -> None:
    while position > 1 and goes_before(due, clock, position >> 1):
        parent = Agenda.heap + 2 * (position >> 1)
        seat_clock(position, reals[parent], ints[parent + 1])
        position >>= 1
    seat_clock(position, due, clock)


def sift_down(position: int, due: float, clock: int) -> None:
    child = 2 * position
    while child <= Agenda.size:
        if child < Agenda.size:
            left = Agenda.heap + 2 * child
            child += int(goes_before(reals[left + 2], ints[left + 3], child))
        if goes_before(due, clock, child):
            break
        seat_clock(position, reals[Agenda.heap + 2 * child], ints[Agenda.heap + 2 * child + 1])
        position = child
        child = 2 * position
    seat_clock(position, due, clock)


@inline
def reseat_clock(position: int, due: float, clock: int) -> None:
    if position > 1 and goes_before(due, clock, position >> 1):
        sift_up(position, due, clock)
    else:
        sift_down(position, due, clock)


@inline
def start_clock(clock: int, kind: int, priority: float, due: float) -> None:
    Agenda.serial += 1
    ints[clock + CLOCK_SERIAL] = Agenda.serial
    reals[clock + CLOCK_PRIORITY] = priority
    ints[clock + CLOCK_KIND] = kind
    if Agenda.root_is_spent:
        Agenda.root_is_spent = False
        sift_down(1, due, clock)
    else:
        if Agenda.size == Agenda.room:
            enlarge_agenda()
        Agenda.size += 1
        sift_up(Agenda.size, due, clock)


def cancel_clock(clock: int) -> None:
    position = ints[clock + CLOCK_POSITION]
    ints[clock + CLOCK_POSITION] = 0
    last = Agenda.heap + 2 * Agenda.size
    Agenda.size -= 1
    if position <= Agenda.size:
        reseat_clock(position, reals[last], ints[last + 1])


@inline
def due_time(clock: int) -> float:
    return reals[Agenda.heap + 2 * ints[clock + CLOCK_POSITION]]


@inline
def next_due_time() -> float:
    if Agenda.root_is_spent:
        Agenda.root_is_spent = False
        last = Agenda.heap + 2 * Agenda.size
        Agenda.size -= 1
        if Agenda.size > 0:
            sift_down(1, reals[last], ints[last + 1])
    return reals[Agenda.heap + 2] if Agenda.size > 0 else inf


@inline
def take_next_clock() -> int:
    clock = ints[Agenda.heap + 3]
    ints[clock + CLOCK_POSITION] = 0
    reals[Agenda.heap + 2] = -inf
    Agenda.root_is_spent = True
    return clock


@inline
def due_at_rate(clock: int, work: float, rate: float) -> float:
    reals[clock + CLOCK_WORK] = work
    reals[clock + CLOCK_RATE] = rate
    return Agenda.now + work / rate if rate > 0.0 else inf


def change_rate(clock: int, rate: float) -> None:
    old_rate = reals[clock + CLOCK_RATE]
    if rate != old_rate:
        work = reals[clock + CLOCK_WORK]
        if old_rate > 0.0 and old_rate < inf and due_time(clock) < inf:
            work = (due_time(clock) - Agenda.now) * old_rate
        reseat_clock(ints[clock + CLOCK_POSITION], due_at_rate(clock, work, rate), clock)


def keep_remainder(cell: int, remainders: int, pool: int, clock: int) -> None:
    """Files the time that a clock has left, oldest clock first."""
    remainder = new_record(pool, REMAINDER_WORDS)
    serial = ints[clock + CLOCK_SERIAL]
    ints[remainder + REMAINDER_SERIAL] = serial
    reals[remainder + REMAINDER_TIME] = due_time(clock) - Agenda.now
    head = cell + remainders
    successor = head
    while ints[successor + 1] != head and ints[ints[successor + 1] + REMAINDER_SERIAL] > serial:
        successor = ints[successor + 1]
    link_before(successor, remainder)
    ints[cell + CELL_COUNT] += 1


def take_remainder(cell: int, remainders: int, pool: int) -> float:
    remainder = ints[cell + remainders]
    unlink(remainder)
    free_record(pool, remainder)
    ints[cell + CELL_COUNT] -= 1
    return reals[remainder + REMAINDER_TIME]
