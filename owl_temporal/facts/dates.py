"""Times as tables spell them. Each distinct spelling is read once, and a doubtful one is never guessed at."""

import re
from collections.abc import Sequence

import polars as pl

from owl_temporal.errors import InputError, warn
from owl_temporal.sheets import Sheet
from owl_temporal.timeline.clock import Unit, read_times

CELL, ISO = "cell", "iso"
MISSING = ["null", "none", "na", "n/a", "nan", "nat", "<na>", "\\n", "-"]

_NAMES = "january february march april may june july august september october november december".split()
_MONTHS = {name[:size]: str(number) for number, name in enumerate(_NAMES, 1) for size in (3, 4, 9)}
_CLOCK = (
    r"^(?<date>.*?)(?:(?:t|,?\s+(?:at\s+)?|:)(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})"
    r"(?::(?<second>[0-9]{2})(?:[.,](?<fraction>[0-9]+))?)?\s*(?<half>[ap])?(?:\.?m\.?)?"
    r"\s*(?<utc>z|utc|gmt)?(?:(?<zone_hour>[+-][0-9]{2}):?(?<zone_minute>[0-9]{2})?)?)?$"
)
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+"
_GAP, _DAY, _WORD, _YEAR = (
    r"[-/.,\s]",
    r"(?<day>[0-9]{1,2})(?:st|nd|rd|th)?",
    r"(?<month>[a-z]{3,9})",
    r"(?<year>[0-9]{4})",
)
_SPELLINGS = [
    rf"^{_YEAR}{_GAP}+(?<month>[0-9]{{1,2}}|[a-z]{{3,9}})(?:{_GAP}+{_DAY}\.?)?$",
    rf"^(?:{_DAY}{_GAP}*)?{_WORD}{_GAP}*{_YEAR}$",
    rf"^{_WORD}{_GAP}+{_DAY}{_GAP}+{_YEAR}$",
    rf"^(?:(?<day>$))?(?<month>[0-9]{{1,2}})[-/.]{_YEAR}$",
    rf"^{_YEAR}(?<month>[0-9]{{2}})(?<day>[0-9]{{2}})$",
]
_EITHER_ORDER = rf"^(?<one>[0-9]{{1,2}})[-/.]\s?(?<other>[0-9]{{1,2}})[-/.]\s?{_YEAR}$"
_ZONE = r"(?:Z|([+-][0-9]{2}):?([0-9]{2})?)$"
_PATTERN_LETTERS = {"YYYY": "%Y", "YY": "%y", "MM": "%m", "DD": "%d"}
# The days from 1970 to 2064, as a spreadsheet counts them.
_SERIALS = (25569, 60000)
_cell = pl.col(CELL)


def read_dates(
    sheet: Sheet, written: pl.DataFrame, date_format: str | None, ticks: bool | None = False
) -> pl.DataFrame:
    """Each `cell` that is not empty, with its `iso` spelling and what `read_times` makes of that.

    `written` has columns of the sheet, as text or as codes.
    `ticks` says whether integers are ticks. With None they are, unless they all look like dates.
    """
    columns, distinct = written.columns, (column.drop_nulls().unique().cast(pl.String) for column in written)
    cells = pl.concat([pl.Series(CELL, [], pl.String), *distinct]).unique()
    table = cells.to_frame().filter(~_cell.str.to_lowercase().is_in(MISSING))
    integer = _cell.str.extract(r"^\+?(-?[0-9]+)(?:[.,]0+)?$")
    if date_format:
        table = table.with_columns(_by_format(sheet, table[CELL], date_format).alias(ISO), is_integer=False)
    else:
        are_ticks = _are_ticks(sheet, table.select(integer).to_series()) if ticks is None else ticks
        table = table.with_columns(pl.when(are_ticks).then(integer).alias(ISO))
        table = table.with_columns(is_integer=pl.col(ISO).is_not_null())
    is_iso = read_times(table[CELL], pl.repeat(False, table.height, eager=True))["precision"].is_not_null()
    table = table.with_columns(pl.coalesce(ISO, pl.when(is_iso & ~_cell.str.contains("^[0-9]{5,}$")).then(_cell)))
    rest = table.filter(pl.col(ISO).is_null())
    if rest.height:
        spelt = _by_shape(sheet, columns, rest.with_columns(text=pl.coalesce(integer, _cell)), date_format)
        table = pl.concat([table.drop_nulls(ISO), rest.with_columns(spelt.alias(ISO))])
    table = table.hstack(read_times(table[ISO], table["is_integer"]))
    cure = (
        f"does not fit --date-format {date_format}"
        if date_format
        else "is no date or time that can be told by its shape"
    )
    sheet.refuse_among(
        table.filter(pl.col("precision").is_null())[CELL],
        columns,
        f"{cure}. Write 2024-03-01, or give its --date-format (excel, for day numbers).",
    )
    return table


def _are_ticks(sheet: Sheet, integers: pl.Series) -> bool:
    integers = integers.drop_nulls()
    if integers.is_empty():
        return True
    like_dates = integers.str.contains(r"^(19|20)[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9]$")
    if not sheet.evidence.anywhere("ticks", not like_dates.all()):
        warn(f"{sheet.name}: times like {integers.min()!s} are read as dates. If they are ticks, say --unit tick.")
        return False
    if integers.cast(pl.Int64, strict=False).is_between(*_SERIALS).all():
        warn(
            f"{sheet.name}: times like {integers.min()!s} are read as ticks. If they are a spreadsheet's day numbers, "
            "say --date-format excel; if not, --unit tick."
        )
    return True


def _strftime(date_format: str) -> str:
    if "%" in date_format:
        return date_format
    return re.sub("|".join(_PATTERN_LETTERS), lambda letters: _PATTERN_LETTERS[letters[0]], date_format.upper())


def _by_format(sheet: Sheet, cells: pl.Series, date_format: str) -> pl.Series:
    table = cells.to_frame(CELL)
    if date_format.lower() == "excel":
        # Spreadsheets disagree on the days before March 1900, and end with 9999.
        days = _cell.str.replace(",", ".").cast(pl.Float64, strict=False)
        seconds = pl.when(days.is_between(61, 2958465)).then((days - _SERIALS[0]) * 86400).round().cast(pl.Int64)
        return table.select((seconds * 1000).cast(pl.Datetime("ms")).dt.to_string("%Y-%m-%dT%H:%M:%S")).to_series()
    pattern, text, zone = _strftime(date_format), _cell, pl.lit("")
    if not re.search("%[YyFDs]", pattern):
        raise InputError(f"--date-format {date_format} names no year. Write it like %d/%m/%Y or DD/MM/YYYY.")
    if re.search("%[yD]", pattern) and len(cells):
        warn(
            f"{sheet.name}: a year of two digits is taken to lie between 1970 and 2069. A date outside those is "
            "misread."
        )
    if re.search("%[:#]?z$", pattern):
        # The zone is kept apart, so that a time keeps its date as written.
        pattern, text = re.sub(r"\s*%[:#]?z$", "", pattern), _cell.str.replace(rf"\s*{_ZONE}", "")
        hours, minutes = (_cell.str.extract(_ZONE, group) for group in (1, 2))
        zone = (hours + ":" + minutes.fill_null("00")).fill_null("Z")
    if re.search("%[HIsTR]", pattern):
        written = "%Y-%m-%dT%H:%M:%S"
    else:
        written = (
            "%Y-%m-%d" if re.search("%-?[dejFD]", pattern) else "%Y-%m" if re.search("%-?[mbB]", pattern) else "%Y"
        )
    times = text.str.to_datetime(pattern, strict=False, time_unit="ms")
    try:
        return table.select(pl.when(times.dt.year() >= 1000).then(times.dt.to_string(written) + zone)).to_series()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(f"--date-format {date_format} is no format of dates: {str(error).splitlines()[0]}") from None


def _by_shape(sheet: Sheet, columns: Sequence[str], table: pl.DataFrame, date_format: str | None) -> pl.Series:
    text = (
        pl.col("text").str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_prefix("'").str.replace(_WEEKDAY, "")
    )
    table = table.select(CELL, text.str.extract_groups(_CLOCK).struct.unnest())
    date, one, other = pl.col("date"), *(pl.col(name).cast(pl.Int32) for name in ("one", "other"))
    either = table.select(CELL, date.str.extract_groups(_EITHER_ORDER).struct.unnest())
    day_first = _is_day_first(sheet, columns, either.filter(one != other), date_format)
    found = [table.select(date.str.extract_groups(spelling).struct.unnest()) for spelling in _SPELLINGS]
    found.append(either.select("year", day="one" if day_first else "other", month="other" if day_first else "one"))
    table = table.with_columns(
        pl.coalesce(part[name] for part in found).alias(name) for name in ("year", "month", "day")
    )
    hour, half = pl.col("hour").cast(pl.Int32), pl.col("half")
    hour = (
        pl.when(half.is_null())
        .then(hour)
        .when(hour.is_between(1, 12))
        .then(hour % 12 + 12 * (half == "p"))
        .otherwise(99)
    )
    zone = pl.coalesce(
        pl.col("zone_hour") + ":" + pl.col("zone_minute").fill_null("00"),
        pl.when(pl.col("utc") != "").then(pl.lit("Z")),
    )
    clock = "T" + hour.cast(pl.String).str.zfill(2) + ":" + pl.col("minute") + ":" + pl.col("second").fill_null("00")
    parts = [
        pl.col("year") + "-" + pl.col("month").replace(_MONTHS).str.zfill(2),
        "-" + pl.col("day").str.zfill(2),
        clock,
        "." + pl.col("fraction"),
        zone,
    ]
    return table.select(pl.concat_str(parts, ignore_nulls=True)).to_series()


def _is_day_first(sheet: Sheet, columns: Sequence[str], either: pl.DataFrame, date_format: str | None) -> bool:
    """`either` has the dates whose first two numbers differ. One that is above 12 settles it for the table."""
    if date_format and (order := re.search("%-?([dem])", _strftime(date_format))):
        return order[1] != "m"
    day_first, month_first = (either.filter(pl.col(name).cast(pl.Int32) > 12)[CELL] for name in ("one", "other"))
    cure = "Say which with --date-format DD/MM/YYYY or MM/DD/YYYY."
    if len(day_first) and len(month_first):
        odd, usual = sorted((day_first, month_first), key=len)
        sheet.refuse_among(odd, columns, f"and {usual.min()!s} cannot both have the day first, or both the month.")
    by_day = sheet.evidence.anywhere("day first", len(day_first))
    by_month = sheet.evidence.anywhere("month first", len(month_first))
    if by_day and by_month:
        sheet.refuse_among(month_first, columns, "has the month first, and other rows have the day first.")
    if not (by_day or by_month):
        sheet.refuse_among(either[CELL], columns, f"could have the day first or the month first. {cure}")
    return by_day


def as_days(times: pl.DataFrame) -> pl.DataFrame:
    """The same, where each time of day is dropped."""
    is_instant = pl.col("precision") == Unit.SECOND.value
    return times.with_columns(
        pl.when(is_instant).then(pl.col(ISO).str.replace("[T ].*", "")).otherwise(ISO).alias(ISO),
        precision=pl.when(is_instant).then(pl.lit(Unit.DAY.value)).otherwise("precision"),
    )
