"""Units, and the way from a written time to its ticks and back."""

from dataclasses import dataclass
from enum import StrEnum

import polars as pl

from owl_temporal.errors import InputError
from owl_temporal.timeline.calendar import DAY_SECONDS, EPOCH_YEAR, civil, first_day, month_index
from owl_temporal.timeline.ticks import END, MAX_TICK, START, is_finite


class Unit(StrEnum):
    """The length of a tick. The calendar units stand in order, finest first."""

    TICK = "tick"
    SECOND = "second"
    MINUTE = "minute"
    HOUR = "hour"
    DAY = "day"
    MONTH = "month"
    YEAR = "year"

    @classmethod
    def named(cls, name: str) -> "Unit":
        try:
            return cls(str(name).strip().lower().removesuffix("s"))
        except ValueError:
            raise InputError(f"{name!r} is not a unit. Choose one of: {', '.join(cls)}.") from None

    @property
    def rank(self) -> int:
        return list(Unit).index(self)


SECONDS = {Unit.SECOND: 1, Unit.MINUTE: 60, Unit.HOUR: 3600, Unit.DAY: DAY_SECONDS}
MONTHS = {Unit.MONTH: 1, Unit.YEAR: 12}

_CALENDAR_TIME = (
    r"^(?<year>-?[0-9]{4,10})(?:-(?<month>[0-9]{2})(?:-(?<day>[0-9]{2})"
    r"(?:[T ](?<hour>[0-9]{2}):(?<minute>[0-9]{2})(?::(?<second>[0-9]{2})(?<fraction>\.[0-9]+)?)?)?)?)?"
    r"(?:Z|(?<sign>[+-])(?<zone_hour>[0-9]{2}):(?<zone_minute>[0-9]{2}))?$"
)


def read_times(text: pl.Series, is_integer: pl.Series) -> pl.DataFrame:
    """Read integers and ISO 8601 times. `precision` is the unit that each is written in, or null if it is no time.

    `months` and `days` give the date as written, and `seconds` its first second in UTC.
    """
    if (dates := plain_dates(text)) is not None and not is_integer.any():
        return _of_dates(dates)
    parts = text.str.strip_chars().str.extract_groups(_CALENDAR_TIME).struct.unnest()
    parts = parts.with_columns(
        pl.exclude("sign", "fraction").cast(pl.Int64),
        pl.col("fraction").cast(pl.Float64).fill_null(0.0),
        integer=text.str.strip_chars().cast(pl.Int64, strict=False),
        is_integer=is_integer,
    )
    month, day = pl.col("month").fill_null(1), pl.col("day").fill_null(1)
    hour, minute, second, zone_hour, zone_minute = (
        pl.col(name).fill_null(0) for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    clock_time = hour * 3600 + minute * 60 + second
    zone = (zone_hour * 3600 + zone_minute * 60) * pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    parts = parts.with_columns(months=month_index(pl.col("year"), month))
    parts = parts.with_columns(days=first_day(pl.col("months")) + day - 1)
    valid = (
        month.is_between(1, 12)
        & (day >= 1)
        & (pl.col("days") < first_day(pl.col("months") + 1))
        & (clock_time + pl.col("fraction") <= DAY_SECONDS)
        & (pl.max_horizontal(minute, second, zone_minute) < 60)
        & (zone.abs() <= 14 * 3600)
    )
    precision = (
        pl.when("is_integer")
        .then(pl.when(pl.col("integer").is_between(-MAX_TICK, MAX_TICK)).then(pl.lit(Unit.TICK.value)))
        .when(valid)
        .then(
            pl.coalesce(
                pl.when(pl.col(part).is_not_null()).then(pl.lit(unit.value))
                for part, unit in [("hour", Unit.SECOND), ("day", Unit.DAY), ("month", Unit.MONTH), ("year", Unit.YEAR)]
            )
        )
    )
    # 24:00:00 is the next day's midnight.
    year, month_of_year, _ = civil(pl.col("days"))
    return parts.with_columns(
        precision=precision,
        days=pl.col("days") + hour // 24,
        seconds=pl.col("days") * DAY_SECONDS + clock_time - zone,
    ).select("precision", "integer", "days", "seconds", "fraction", months=month_index(year, month_of_year))


def plain_dates(text: pl.Series) -> pl.Series | None:
    """If each is a date like 2024-03-01."""
    if not text.str.contains("^[0-9]{4}-[0-9]{2}-[0-9]{2}$").all(ignore_nulls=False):
        return None
    dates = text.str.to_date("%Y-%m-%d", strict=False, cache=False)
    return None if dates.has_nulls() else dates


def _of_dates(dates: pl.Series) -> pl.DataFrame:
    """What `read_times` gives, in a tenth of the time."""
    date = pl.col("date")
    return dates.to_frame("date").select(
        precision=pl.lit(Unit.DAY.value),
        integer=pl.lit(None, pl.Int64),
        days=date.cast(pl.Int64),
        seconds=date.cast(pl.Int64) * DAY_SECONDS,
        fraction=pl.lit(0.0),
        months=month_index(date.dt.year().cast(pl.Int64), date.dt.month()),
    )


@dataclass(frozen=True)
class Clock:
    """How a knowledge base counts. Integer times keep their numbers even where a unit says how long a tick is."""

    unit: Unit = Unit.TICK
    calendar: bool = False

    def cover(self, times: pl.DataFrame) -> pl.DataFrame:
        """The first and last tick that each result of `read_times` covers, and whether it was `rounded` down."""
        precision, months, days, seconds = (pl.col(name) for name in ("precision", "months", "days", "seconds"))
        if not self.calendar:
            return times.select(pl.col("integer").alias(START), pl.col("integer").alias(END), rounded=False)
        last_month = months + pl.when(precision == Unit.YEAR.value).then(11).otherwise(0)
        in_months = precision.is_in([unit.value for unit in MONTHS])
        last_day = pl.when(in_months).then(first_day(last_month + 1) - 1).otherwise(days)
        if self.unit in MONTHS:
            first, last = months // MONTHS[self.unit], last_month // MONTHS[self.unit]
        elif self.unit is Unit.DAY:
            first, last = days, last_day
        else:
            length = pl.when(precision == Unit.SECOND.value).then(1).otherwise((last_day - days + 1) * DAY_SECONDS)
            first, last = seconds // SECONDS[self.unit], (seconds + length - 1) // SECONDS[self.unit]
        finer = [unit.value for unit in Unit if unit.rank < self.unit.rank]
        rounded = precision.is_in(finer) | (pl.col("fraction") > 0)
        return times.select(first.alias(START), last.alias(END), rounded=rounded)

    def write(self, ticks: pl.Expr) -> pl.Expr:
        """Each tick in ISO 8601 or as an integer; null for an endless end."""
        ticks = pl.when(is_finite(ticks)).then(ticks)
        if not self.calendar:
            return ticks.cast(pl.String)
        if self.unit is Unit.YEAR:
            return _year(ticks + EPOCH_YEAR)
        if self.unit is Unit.MONTH:
            return pl.format("{}-{}", _year(ticks // 12 + EPOCH_YEAR), _two_digits(ticks % 12 + 1))
        per_day = DAY_SECONDS // SECONDS[self.unit]
        year, month, day = civil(ticks // per_day)
        date = pl.format("{}-{}-{}", _year(year), _two_digits(month), _two_digits(day))
        if self.unit is Unit.DAY:
            return date
        second = ticks % per_day * SECONDS[self.unit]
        return pl.format("{}T{}:{}:{}Z", date, *map(_two_digits, (second // 3600, second // 60 % 60, second % 60)))

    def show(self, tick: int) -> str | None:
        text: str | None = pl.DataFrame({"tick": [tick]}).select(self.write(pl.col("tick"))).item()
        return text


def _two_digits(number: pl.Expr) -> pl.Expr:
    return number.cast(pl.String).str.zfill(2)


def _year(year: pl.Expr) -> pl.Expr:
    return pl.when(year < 0).then(pl.lit("-")).otherwise(pl.lit("")) + year.abs().cast(pl.String).str.zfill(4)
