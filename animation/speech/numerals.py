"""Numbers, times, prices and dates, as a person reads them in English and in Mandarin."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from animation.speech.words import HAN
from boothkit.errors import MissingExtraError

_AMOUNT = r"(?:\d{1,3}(?:,\d{3}){1,4}|\d{1,15})(?:\.\d{1,9})?"
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_MONTH = "|".join(_MONTHS)
# One and many, the hundredth's one and many, and the Mandarin.
_MONEY = {
    "$": ("dollar", "dollars", "cent", "cents", "美元"),
    "£": ("pound", "pounds", "penny", "pence", "英镑"),
    "€": ("euro", "euros", "cent", "cents", "欧元"),
    "¥": ("yuan", "yuan", "fen", "fen", "元"),
}
_MEASURE_WORDS = "个位人次天张件只本杯台种岁块元点米分秒周小年名"
_NEAR_HAN = re.compile(f"[{HAN}]")
_NEAR_LATIN = re.compile("[A-Za-z]")

_Reader = Callable[[re.Match[str], bool], str]  # given whether it is in Mandarin


@dataclass(frozen=True)
class Reading:
    start: int
    end: int
    spoken: str


def find_readings(text: str, language: str) -> list[Reading]:
    """In order. Each is in the language of the words beside it, or else in `language`."""
    readings: list[Reading] = []
    # Full-width forms are read alike, and what one rule has taken is hidden from the next.
    left = text.translate(str.maketrans("０１２３４５６７８９％￥", "0123456789%¥"))  # noqa: RUF001
    for pattern, read in _rules() if re.search(r"\d", left) else ():
        for match in pattern.finditer(left):
            start, end = match.span()
            before, after = text[:start].rstrip()[-1:], text[end:].lstrip()[:1]
            chinese = bool(_NEAR_HAN.search(before + after)) or (
                language == "zh" and not _NEAR_LATIN.search(before + after)
            )
            readings.append(Reading(start, end, read(match, chinese)))
            left = left[:start] + "\0" * (end - start) + left[end:]
    return sorted(readings, key=lambda reading: reading.start)


def _words(number: str | int, chinese: bool = False, kind: str = "cardinal") -> str:
    try:
        from cn2an import an2cn
        from num2words import num2words
    except ImportError as error:
        raise MissingExtraError.of("speech", error) from error
    whole, _, fraction = str(number).replace(",", "").partition(".")
    if chinese:
        said = re.sub("^二(?=[千万亿])", "两", an2cn(str(int(whole))))
    else:
        said = num2words(int(whole), to=kind).replace(",", "").replace("-", " ")
    return said + (
        ("点" if chinese else " point ") + _digits(fraction, chinese) if fraction else ""
    )


def _digits(digits: str, chinese: bool) -> str:
    return ("" if chinese else " ").join(_words(digit, chinese) for digit in digits)


def _counted(number: str, chinese: bool) -> str:
    """Two of something is 两, not 二."""
    return "两" if chinese and number.lstrip("0") == "2" else _words(number, chinese)


def _year(year: str, chinese: bool) -> str:
    return _digits(year, True) if chinese else _words(year, kind="year")


def _iso_date(match: re.Match[str], chinese: bool) -> str:
    year, month, day = match.groups()
    if chinese:
        return f"{_year(year, True)}年{_words(month, True)}月{_words(day, True)}日"
    return f"{_MONTHS[int(month) - 1]} {_words(day, kind='ordinal')} {_year(year, False)}"


def _time(match: re.Match[str], chinese: bool) -> str:
    hour, minute, half = int(match[1]), int(match[2] or 0), (match[3] or "").upper()
    if chinese:
        minutes = "零" * (minute < 10) + _words(minute, True) + "分" if minute else ""
        return {"A": "上午", "P": "下午", "": ""}[half] + f"{_counted(str(hour), True)}点{minutes}"
    if hour > 12 or not hour:
        hour, half = hour % 12 or 12, "P" if hour else "A"
    minutes = " oh" * (minute < 10) + " " + _words(minute) if minute else "" if half else " o'clock"
    return _words(hour) + minutes + {"A": " eigh em", "P": " pee em", "": ""}[half]


def _price(match: re.Match[str], chinese: bool) -> str:
    one, many, hundredth, hundredths, mandarin = _MONEY[match[1]]
    whole, _, fraction = match[2].partition(".")
    if chinese:
        return _counted(f"{whole}.{fraction}".rstrip("0").rstrip("."), True) + mandarin
    if match[3] or len(fraction) > 2:
        return f"{_words(match[2])}{match[3] or ''} {many}"
    amounts = (
        (int(whole.replace(",", "")), one, many),
        (int(fraction.ljust(2, "0")), hundredth, hundredths),
    )
    said = [f"{_words(n)} {singular if n == 1 else plural}" for n, singular, plural in amounts if n]
    return " and ".join(said) or f"zero {many}"


def _telephone(match: re.Match[str], chinese: bool) -> str:
    groups = [_digits(group, chinese) for group in re.findall(r"\d+", match[0])]
    return "\uff0c".join(groups).replace("一", "幺") if chinese else ", ".join(groups)


def _range(match: re.Match[str], chinese: bool) -> str:
    return ("到" if chinese else " to ").join(_words(end, chinese) for end in match.groups())


def _number(match: re.Match[str], chinese: bool) -> str:
    number, after = match[2], match.string[match.end() :].lstrip()[:1]
    ordinal = match.string[: match.start()].endswith("第")
    counted = bool(after) and after in _MEASURE_WORDS and not ordinal
    said = _counted(number, chinese) if counted else _words(number, chinese)
    if match[3]:
        said = f"百分之{said}" if chinese else f"{said} percent"
    return ("负" if chinese else "minus ") * bool(match[1]) + said


@cache
def _rules() -> list[tuple[re.Pattern[str], _Reader]]:
    """The most particular first. Digits that are part of a word, as in "3D", are left alone."""

    def ordinal(match: re.Match[str], _: bool) -> str:
        return _words(match[1], kind="ordinal")

    def year(match: re.Match[str], chinese: bool) -> str:
        return _year(match[0], chinese)

    before_year = "|".join(f"(?<={word} )" for word in (*_MONTHS, "[Ii]n", "[Ss]ince", "year"))
    after_month = "|".join(f"(?<={month} )" for month in _MONTHS)
    half = r"(?: ?([AaPp])(?:\.[Mm]\.(?= [a-z])|\.?[Mm]))"
    rules: list[tuple[str, _Reader]] = [
        (r"(\d{4})[-/](0?[1-9]|1[0-2])[-/](0?[1-9]|[12]\d|3[01])", _iso_date),
        (rf"([01]?\d|2[0-3])[:\uff1a]([0-5]\d){half}?", _time),
        (rf"(1[0-2]|\d)(?:\.([0-5]\d))?{half}", _time),
        (rf"([$£€¥]) ?({_AMOUNT})( (?:thousand|million|billion))?", _price),
        (r"\+?\d{3,4}-\d{3,4}-\d{3,4}|\d{3}-\d{4}|0\d{2,}|\d{10,}", _telephone),
        (rf"\d{{4}}(?=年)|(?:{before_year}|(?<=\d, ))(?:1[1-9]|20)\d\d", year),
        (rf"(?:{after_month})([12]?\d|3[01])(?:st|nd|rd|th)?", ordinal),
        (
            rf"([12]?\d|3[01])(?:st|nd|rd|th)?(?= (?:{_MONTH}))",
            lambda m, c: f"the {ordinal(m, c)} of",
        ),
        (r"(\d{1,6})(?:st|nd|rd|th)", ordinal),
        (r"(\d{1,3})[-\u2013~](\d{1,3})", _range),
        (rf"((?<![^\s(])[-\u2212])?({_AMOUNT})(%)?", _number),
    ]
    edge = "[A-Za-z\\d_]"
    return [
        (re.compile(rf"(?<!{edge})(?<!\d[.,])(?:{pattern})(?!{edge}|[.,]\d)", re.ASCII), read)
        for pattern, read in rules
    ]
