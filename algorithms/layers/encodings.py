"""Which encoding a text file is in. Unicode shows itself; one of the older code pages can only be guessed."""

from __future__ import annotations

import codecs
import locale
import re
from collections import Counter

MARKS = (  # UTF-32's begins with UTF-16's
    *((mark, "utf-32") for mark in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    *((mark, "utf-16") for mark in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
)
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
SAMPLE = 200_000  # bytes


def unicode_of(data: bytes) -> str:
    """The Unicode encoding that the bytes are in, or "" if none."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if 8 * max(even, odd) > len(data[:2000]):  # separators and digits have a zero byte each
        return "utf-16-be" if even > odd else "utf-16-le"
    text = data.decode("utf-8", "replace")
    strays = text.count("\ufffd")  # a few among sound letters are damage, which no code page would mend
    return "utf-8" if not strays or len(re.findall("[^\0-\x7f\ufffd]", text)) > 2 * strays else ""


def guess_code_page(data: bytes) -> str:
    """The one in which most words could be of one language; "" if there is none. In a tie, this computer's own."""
    words = Counter(word for word in re.findall(rb"[A-Za-z\x80-\xff]+", data[:SAMPLE]) if not word.isascii())
    words = words or Counter(word for word in re.findall(rb"[A-Za-z\x80-\xff]+", data) if not word.isascii())
    own = codecs.lookup(locale.getpreferredencoding(False)).name
    pages = [page for page in (*LATIN, *OTHER) if _reads(data, page)]
    if own not in ("utf-8", "ascii", *map(python_name, (*LATIN, *OTHER))) and _reads(data, own):
        return own  # such as those of East Asia
    best = max(pages, key=lambda page: (_fit(words, page), python_name(page) == own), default="")
    return best if best and _fit(words, best) >= 0.5 else ""


def python_name(encoding: str) -> str:
    return codecs.lookup(re.sub(r"(?i)^windows-", "cp", encoding)).name


def _reads(data: bytes, page: str) -> bool:
    try:
        data.decode(python_name(page))
    except UnicodeDecodeError:
        return False
    return True


def _fit(words: Counter[bytes], page: str) -> float:
    """The share of the characters beyond ASCII that are as expected. Latin words are mostly ASCII, and others none."""
    decoded = [word.decode(python_name(page)) for word in words]
    fitting: Counter[str] = Counter()
    total = signs = 0
    for word in decoded:
        beyond = [letter for letter in word if not letter.isascii()]
        total += len(beyond)
        signs += sum(letter in "\u00a0’“”–—°ºª€£²" for letter in beyond)
        latin = len(beyond) < len(word) or len(word) == 1
        if latin == (page in LATIN):
            # A capital within a word of small letters is a sign of the wrong page.
            odd = set() if word.isupper() else {letter for letter in word[1:] if letter.isupper()}
            fitting.update(letter if letter == "İ" else letter.lower() for letter in beyond if letter not in odd)
    counts = [float(sum(fitting[letter] for letter in letters)) for letters in LATIN.get(page) or [OTHER[page]]]
    if page == "windows-1252":
        counts.append(sum(fitting[letter] for letter in ICELANDIC) - 0.5)
    return (signs + max(counts)) / total
