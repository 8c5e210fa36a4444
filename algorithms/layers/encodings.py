"""Which encoding a text file is in. Unicode shows itself; one of the older code pages can only be guessed."""

from __future__ import annotations

import codecs
import locale
import re
from collections import Counter

BYTE_ORDER_MARKS = {  # UTF-32 comes first, since one of its marks begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = ("áéíóúñü", "áàâãçéêíóôõú", "äöüß", "àâçéèêëîïôùûœ", "àèéìòù", "åäöæøé", "àçèéíïòóúü")
# Each code page with the letters, beyond a to z, of the languages that are written in it. Earlier ones win a tie.
LATIN = {
    "windows-1252": _WESTERN,
    "windows-1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäľô", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "windows-1254": ("çğıöşüİ",),
    "windows-1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "ibm850": _WESTERN,
    "macintosh": _WESTERN,
}
ICELANDIC = "áéíóúýþæöð"  # in windows-1252, where it looks just like Turkish unless it has more to show
# For other scripts, the letters that make up most of any text.
OTHER = {
    "windows-1251": "оеаинтсрвлкмдпуяі",
    "windows-1253": "αοιετσνηυρπκμλςάέίόή",
    "windows-1256": "اليمونرتبةدعسه",
    "windows-1255": "יוהלארתמבשנםדעח",
    "windows-874": "านรอกเงมยลวดทสบ่้ัีิ",
}
SIGNS = "\u00a0’“”–—°ºª€£²"  # at home in any language
SAMPLE = 200_000  # bytes whose words are judged
UTF16_SAMPLE = 2000  # bytes that are searched for zeros
LEAST_FIT = 0.5  # of a code page that is believed; see `_fit`


def unicode_of(data: bytes) -> str:
    """The Unicode encoding that the bytes are in, or "" if none."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:UTF16_SAMPLE]
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 8:  # in UTF-16, separators and digits have a zero byte each
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    text = data.decode("utf-8", "replace")
    strays = text.count("\ufffd")  # a few among sound letters are damage, which no code page would mend
    return "utf-8" if not strays or len(re.findall("[^\0-\x7f\ufffd]", text)) > 2 * strays else ""


def guess_code_page(data: bytes) -> str:
    """The code page in which most words could be of one language, or "" if none. In a tie, this computer's own."""
    words = _words_beyond_ascii(data[:SAMPLE]) or _words_beyond_ascii(data)
    known = [*LATIN, *OTHER]
    own = codecs.lookup(locale.getpreferredencoding(False)).name
    if own not in ("utf-8", "ascii", *map(python_name, known)) and _reads(data, own):
        return own  # such as those of East Asia
    pages = [page for page in known if _reads(data, page)]
    best = max(pages, key=lambda page: (_fit(words, page), python_name(page) == own), default="")
    return best if best and _fit(words, best) >= LEAST_FIT else ""


def python_name(encoding: str) -> str:
    """Python's name for an encoding that is given by Qt's. Raises LookupError if it has none."""
    return codecs.lookup(re.sub(r"(?i)^windows-", "cp", encoding)).name


def is_known(encoding: str) -> bool:
    try:
        python_name(encoding)
    except LookupError:
        return False
    return True


def _words_beyond_ascii(data: bytes) -> set[bytes]:
    return {word for word in re.findall(rb"[A-Za-z\x80-\xff]+", data) if not word.isascii()}


def _reads(data: bytes, page: str) -> bool:
    try:
        data.decode(python_name(page))
    except UnicodeDecodeError:
        return False
    return True


def _fit(words: set[bytes], page: str) -> float:
    """Read in this code page, the share of the characters beyond ASCII that suit the best of its languages.

    A word counts only if it looks like the page's script: Latin words are mostly ASCII, and others not at all.
    """
    decoded = [word.decode(python_name(page)) for word in words]
    fitting: Counter[str] = Counter()
    total = signs = 0
    for word in decoded:
        beyond = [letter for letter in word if not letter.isascii()]
        total += len(beyond)
        signs += sum(letter in SIGNS for letter in beyond)
        latin = len(beyond) < len(word) or len(word) == 1
        if latin == (page in LATIN):
            # A capital within a word of small letters is a sign of the wrong page.
            odd = set() if word.isupper() else {letter for letter in word[1:] if letter.isupper()}
            fitting.update(letter if letter == "İ" else letter.lower() for letter in beyond if letter not in odd)
    alphabets = LATIN.get(page) or [OTHER[page]]
    counts = [float(sum(fitting[letter] for letter in alphabet)) for alphabet in alphabets]
    if page == "windows-1252":
        counts.append(sum(fitting[letter] for letter in ICELANDIC) - 0.5)  # so that it loses a tie with Turkish
    return (signs + max(counts)) / total
