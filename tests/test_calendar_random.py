"""Windows in months, against Python's own calendar. Hours are the hard case, since a month later is not monotone."""

import calendar
import datetime
from bisect import bisect_left, bisect_right

from hypothesis import given
from hypothesis import strategies as st
from strategies import pick
from support import PREFIXES, fewer, intervals, load

ORIGIN = datetime.datetime(2023, 10, 1)
MONTH_ENDS = [30, 60, 91, 122, 151, 182, 212]
WINDOWS = [
    ((0, "DAYS"), (1, "MONTH")),
    ((1, "MONTH"), (1, "MONTH")),
    ((1, "MONTHS"), (2, "MONTHS")),
    ((2, "WEEKS"), (1, "MONTH")),
    ((1, "MONTH"), (31, "DAYS")),
]


def moved(moment, amount, unit):
    if not unit.startswith("MONTH"):
        return moment + datetime.timedelta(days=amount * (7 if unit == "WEEKS" else 1))
    year, month = divmod(moment.year * 12 + moment.month - 1 + amount, 12)
    return moment.replace(year, month + 1, min(moment.day, calendar.monthrange(year, month + 1)[1]))


@st.composite
def histories(draw, per_day):
    near_month_end = st.builds(
        lambda day, offset: day * per_day + offset, pick(MONTH_ENDS), st.integers(-3 * per_day, 3 * per_day)
    )
    points = sorted(draw(st.lists(near_month_end, min_size=2, max_size=7)))
    return [(start, draw(pick([start, end]))) for start, end in zip(points[::2], points[1::2], strict=False)]


@fewer(0.25)
@given(st.data(), pick([1, 24]), pick(WINDOWS), pick([1, -1]), pick(["some", "every", "count", "until"]))
def test_month_windows(data, per_day, window, sign, kind):
    step = datetime.timedelta(days=1) / per_day
    history, other = data.draw(histories(per_day)), data.draw(histories(per_day))
    times = data.draw(st.integers(1, 32)) * per_day + data.draw(pick([0, 1])) if kind == "count" else 1

    def written(tick):
        return f'"{(ORIGIN + tick * step).isoformat()}"^^xsd:dateTime'

    graphs = [
        f":{name}{n} ot:from {written(start)} ; ot:to {written(end)} . :{name}{n} {{ :x a :{name} }}"
        for name, spells in (("P", history), ("Q", other))
        for n, (start, end) in enumerate(spells)
    ]
    kb = load("\n".join(graphs), unit="day" if per_day == 1 else "hour")
    bounds = "[{} {}, {} {}]".format(*window[0], *window[1])
    some, every, until = ("EVENTUALLY", "ALWAYS", "UNTIL") if sign == 1 else ("ONCE", "HISTORICALLY", "SINCE")
    operator = {
        "every": f"{every} {bounds}",
        "until": f"{{ NOT {{ :x a :Q }} }} {until} {bounds}",
    }.get(kind, f"{some} {bounds} AT LEAST {times}")

    p_ticks, q_ticks = (
        sorted({t for start, end in spells for t in range(start, end + 1)}) for spells in (history, other)
    )

    def between(ticks, low, high):
        return ticks[bisect_left(ticks, low) : bisect_right(ticks, high)]

    def holds(t):
        low, high = sorted((moved(ORIGIN + t * step, sign * amount, unit) - ORIGIN) // step for amount, unit in window)
        witnesses = between(p_ticks, low, high)
        if kind == "until" and witnesses:
            nearest = witnesses[0 if sign == 1 else -1]
            return nearest == t or not between(q_ticks, *sorted((t, nearest - sign)))
        return len(witnesses) >= (high - low + 1 if kind == "every" else times)

    result = kb.query(f"{PREFIXES} SELECT * {{ {operator} {{ :x a :P }} }} DURING [*, *]")
    found = [
        tuple((datetime.datetime.fromisoformat(str(cell)[:19]) - ORIGIN) // step for cell in row) for row in result
    ]
    assert found == intervals(filter(holds, range(-50 * per_day, 290 * per_day)))
