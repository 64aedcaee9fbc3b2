"""Bytes to text: by the byte order mark, or by a code page that gives real words."""

# ruff: noqa: RUF001

import codecs
import io
import re
from itertools import islice

from flowtrim.model.errors import Fault, InvalidInput, show

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The letters beyond ASCII of each language that a Windows code page serves.
_ALPHABETS = {
    "cp1252": ("äöüß", "àâçéèêëîïôœùûü", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "åæøé", "åäöé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıöşüi\u0307",),
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяґєії",),
}
# Signs that stand beside letters in ordinary text. Any other means that the code page is wrong.
_PUNCTUATION = re.compile("[€°ºª§\xa0«»„“”‘’–—…×®™№]|(?<=m)[²³]|£(?![^\\W\\d])")
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_LINES_JUDGED = 2_000
_CHARACTERS_JUDGED = 500_000
"""Both bound the time spent on each code page that is tried."""
_UTF16_SAMPLE_BYTES = 400
"""The zero bytes of UTF-16 show from the first line on."""


def decode(name: str, content: bytes | str, encoding: str | None, notes: list[str]) -> str:
    """The text of a file. A guessed code page is noted, and an unlikely one is refused."""
    if isinstance(content, bytes):
        stated = encoding or _marked(content)
        try:
            content = content.decode(stated or "utf-8")
        except UnicodeDecodeError as error:
            guess = None if stated else _code_page(error.object)
            if guess is None:
                raise _undecodable(name, error) from None
            notes.append(f"not UTF-8, so read as {guess}; if names look wrong, give --encoding")
            content = error.object.decode(guess)
        except (LookupError, UnicodeError):
            rule = "must name a text encoding, such as cp1250"
            raise InvalidInput(Fault("--encoding", rule, show(encoding))) from None
    # Old DOS programs end a file with Ctrl-Z.
    return content.lstrip("\ufeff").rstrip("\x1a")


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without its mark, UTF-16 still shows: digits and separators have a zero as every other byte.
    even, odd = content[:_UTF16_SAMPLE_BYTES:2], content[1:_UTF16_SAMPLE_BYTES:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _code_page(content: bytes) -> str | None:
    """The first code page in which the words are of one language; else Western, if it will do."""
    if _is_damaged_utf8(content):
        return None
    letters = {page: _foreign_letters(content, page) for page in _ALPHABETS}
    for page, used in letters.items():
        if used is not None and any(used <= set(alphabet) for alphabet in _ALPHABETS[page]):
            return page
    return None if letters["cp1252"] is None else "cp1252"


def _is_damaged_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * broken


def _foreign_letters(content: bytes, page: str) -> set[str] | None:
    """The letters beyond ASCII in this code page, or None if it gives something unlike words."""
    try:
        text = content.decode(page)
    except UnicodeDecodeError:
        return None
    lines = islice((line for line in io.StringIO(text) if not line.isascii()), _LINES_JUDGED)
    sample = _PUNCTUATION.sub(" ", "".join(lines)[:_CHARACTERS_JUDGED])
    words = [word for word in _WORD.findall(sample) if not word.isascii()]
    for word in words:
        latin = len(word.encode("ascii", "ignore"))
        if page == "cp1251":
            likely = not latin and (word[1:].islower() or word.isupper() or len(word) == 1)
        else:
            likely = latin > 0 or len(word) == 1
        if not (likely and word.isalpha()):
            return None
    return {letter for word in words for letter in word.lower() if not letter.isascii()}


def _undecodable(name: str, error: UnicodeDecodeError) -> InvalidInput:
    line = error.object.count(b"\n", 0, error.start) + 1
    rule = (
        f"is not {error.encoding.upper()} text: save it as UTF-8, or name its encoding with "
        "--encoding (such as cp1250, cp1251, gbk, cp932 or cp949)"
    )
    value = f"byte 0x{error.object[error.start]:02x}"
    return InvalidInput(Fault(f"{name}, line {line}", rule, value))
