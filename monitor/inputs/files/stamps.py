"""One timestamp's text, in the spellings that people and spreadsheets use."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date
from functools import lru_cache

from monitor.records import DAY_MS, EARLIEST_MS, HOUR_MS, LATEST_MS, MINUTE_MS

ORDERS = ("dmy", "mdy", "ymd")
# Milliseconds, and whether they are an instant or only what a wall clock showed.
Stamp = tuple[int, bool]

_MONTHS = (
    "jan|ene",
    "feb|fev",
    "mar|mrz|maer",
    "apr|avr|abr",
    "may|mai",
    "jun|juin",
    "jul|juil",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|out",
    "nov",
    "dec|dez|dic",
)
# Only abbreviations with a single meaning in practice: CST, IST and BST each have several.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_CLOCK = r"(\d\d?)[:.h](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?(?:\s*([ap])\.?m\.?)?"
_PART = r"(\d{1,4}(?!\d)|[a-z]{3,10})(?:st|nd|rd|th|er|o)?"
_STAMP = re.compile(
    rf"{_PART}[-/. ]*{_PART}[-/., ]*{_PART}\.?"
    rf"(?:(?:t| at |[\s,_:-]+){_CLOCK}\s*(\S.*)?)?"
)
_WITHOUT_YEAR = re.compile(rf"({_PART}[-/. ]*{_PART})\.?(?:t| at |[\s,_]+)(?=\d\d?[:h]\d\d)(?P<clock>{_CLOCK}.*)")
# A date with no year is read as in this one, which has a 29 February and is no record's.
STAND_IN_YEAR = 2096
# Other languages' ways of writing a time, each with the plain one. They apply in this order.
_Rewritings = tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...]
_EAST_ASIAN: _Rewritings = (
    (
        r"\([月火水木金土日월화수목금토일]\)|[月火水木金土日]曜日?|(星期|[周週])[一二三四五六日天]|[월화수목금토일]요일",
        " ",
    ),
    (r"\s*[年月년월]\s*", "-"),
    (r"\s*[日号號일]", " "),
    (r"\s*(\d+)\s*[秒초]", lambda found: f":{found[1]:0>2}"),
    (r"(\d+)\s*[時时点點시](?:\s*(\d+)\s*[分분]?)?", lambda found: f"{found[1]}:{found[2] or '':0>2}"),
    (r"(?:上午|午前|오전|凌晨)\s*([\d:.]+)", r" \1 am"),
    (r"(?:下午|午後|오후)\s*([\d:.]+)", r" \1 pm"),
    (r"令和\s*(\d+|元)", lambda found: str(2018 + int(found[1].replace("元", "1")))),
    (r"平成\s*(\d+)", lambda found: str(1988 + int(found[1]))),
    (r"民[國国]\s*(\d+)", lambda found: str(1911 + int(found[1]))),
)
_WEEKDAY = (
    r"(?:mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so|lun|mer|jeu|jue|ven|vie|seg|ter|qua|qui|sex)[a-z]*(?:-feira)?"
    r"|mardi|martes|mar(?=[., ]+\d+[-/. ]+(?:de )?(?:[a-z]{3}(?!\w* *\d\d?:)|\d+[-/.]\d))"
)
_EUROPEAN: _Rewritings = (
    (rf"^(?:{_WEEKDAY})[.,]* +(?:den )?", ""),
    (r"\b([ap])\. m\.", r"\1m"),
    (r" (?:del?|um|a las?|as?)(?= \w)| uhr$", ""),
    (r"(\d) h (\d)", r"\1h\2"),
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[t _-]?(\d\d):?(\d\d):?(\d\d)?(z|[-+][\d:]+)?")
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([-+])(\d\d?)(?::?(\d\d))?(?:\s*\[.*\]| [a-z]{3,4})?")
_NUMBER = re.compile(r"\d+([.,]\d+)?(e\+?\d\d?)?")
_LETTER = re.compile("[a-z]")
_LONGEST = 100  # characters; no time is written in more
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH_DAY = 25_569


def parse_stamp(text: str, order: str) -> Stamp | None:
    """`order` applies only where the text itself does not show which part is the day."""
    text = _plain(text)
    if found := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = found.groups()
        text = f"{year}-{month}-{day} {hour}:{minute}:{second or '00'}{zone or ''}"
    if _NUMBER.fullmatch(text):
        return from_number(float(text.replace(",", ".")))
    if found := _WITHOUT_YEAR.fullmatch(text):
        text, order = f"{found[1]} {STAND_IN_YEAR} {found['clock']}", "dmy" if order == "dmy" else "mdy"
    if not (found := _STAMP.fullmatch(text)):
        return None
    first, middle, last, hour, minute, second, fraction, half, zone = found.groups()
    day_ms, offset = _day_ms(first, middle, last, order), offset_ms(zone) if zone else 0
    hours, minutes, seconds = int(hour or 0), int(minute or 0), int(second or 0)
    if half and hours <= 12:
        hours = hours % 12 + 12 * (half == "p")
    clock = hours * HOUR_MS + minutes * MINUTE_MS + seconds * 1000 + int((fraction or "").ljust(3, "0")[:3])
    if day_ms is None or offset is None or minutes > 59 or seconds > 60 or clock > DAY_MS:
        return None
    return day_ms + clock - offset, bool(zone)


def from_number(number: float) -> Stamp | None:
    """Epoch seconds to nanoseconds, or Excel's count of days. Their plausible ranges do not overlap."""
    for ms in (number * 1e3, number, number / 1e3, number / 1e6):
        if EARLIEST_MS <= ms < LATEST_MS:
            return round(ms), True
    ms = (number - _EXCEL_EPOCH_DAY) * DAY_MS
    return (round(ms / 1000) * 1000, False) if EARLIEST_MS <= ms < LATEST_MS else None


def offset_ms(zone: str) -> int | None:
    if zone in _ZONE_HOURS:
        return _ZONE_HOURS[zone] * HOUR_MS
    found = _OFFSET.fullmatch(zone)
    if not found or int(found[2]) > 14:
        return None
    return int(found[1] + "1") * (int(found[2]) * HOUR_MS + int(found[3] or 0) * MINUTE_MS)


def readings(text: str) -> dict[str, int]:
    """The time that the text means in each date order that it allows."""
    return {order: stamp[0] for order in ORDERS if (stamp := parse_stamp(text, order))}


def is_stamp(text: str) -> bool:
    return len(text) < 60 and any(parse_stamp(text, order) for order in ORDERS)


def lacks_year(text: str) -> bool:
    """Whether this is a day, a month and a time of day, such as `Mar 14, 12:10 am`."""
    return bool(_WITHOUT_YEAR.fullmatch(_plain(text))) and is_stamp(text)


def is_clock(text: str) -> bool:
    text = _plain(text)
    return ":" in text and bool(re.fullmatch(_CLOCK + r"\s*(z|[-+][\d:]+)?", text))


@lru_cache(maxsize=16)  # a stamp is tried in each order in turn
def _plain(text: str) -> str:
    """In lower case, without accents, weekday or the small words between the parts."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text[:_LONGEST])
        for pattern, plain in _EAST_ASIAN:
            text = re.sub(pattern, plain, text)
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).replace("−", "-")
    text = text.strip(" '").lower()
    if _LETTER.search(text):
        for pattern, plain in _EUROPEAN:
            text = re.sub(pattern, plain, text)
    return text


@lru_cache(maxsize=4096)
def _day_ms(first: str, middle: str, last: str, order: str) -> int | None:
    if len(first) == 4 and first.isdigit():
        order = "ymd"
    elif first.isalpha():
        order = "mdy"
    elif middle.isalpha() and (order == "mdy" or len(last) == 4):
        order = "dmy"
    parts = dict(zip(order, (first, middle, last), strict=True))
    named = (number for number, names in enumerate(_MONTHS, 1) if re.match(names, parts["m"]))
    try:
        year, month = int(parts["y"]), next(named, None) or int(parts["m"])
        if len(parts["y"]) == 2:
            year += 1900 if year >= 90 else 2000
        ms = (date(year, month, int(parts["d"])).toordinal() - _EPOCH_DAY) * DAY_MS
    except ValueError:
        return None
    return ms if EARLIEST_MS <= ms < LATEST_MS else None
