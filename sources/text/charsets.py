"""From text in any encoding to UTF-8 with LF line ends."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

from ...schemas.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WESTERN = "windows-1252"
_CODE_PAGES = [_WESTERN, "windows-1250", "windows-1254", "windows-1257", "windows-1251", "windows-1253"]
_CODE_PAGES += ["cp949", "cp932", "gb18030", "big5"]
_DECLARED = re.compile(rb'^CODEPAGE ?= ?"([\w-]+)"', re.M)  # by PC-Axis
# What the letters of other code pages look like when they are read as Western: signs inside words, Icelandic letters
# for Turkish ones, and accents where no Western language has them.
_GARBLED = re.compile(
    r"[\ufffd¡-¬®¯±¶¸-¿×÷ƒˆ˜†‡‰‹›„‚ðþýÐÞÝŒŸ][^\W\d]|[^\W\d][\ufffd¡-¬¯±¶¸¹»-¿×÷ƒˆ˜†‡‹›„‚ðþýŸ]|(?<!m)[²³]"
    r"|[èøÈØ][aeioíáé]|ì\B|\Bù\B(?![^\W\d]*[òàè])|ñ(?![aeiouáéíóú])|õ(?!e)|ã(?![oe]|\b)|œ(?![uil])|æ\b|[^\W\d]{2}ê[czdbk]"
)


class EncodingError(InputError):
    """Text whose encoding cannot be told. `readings` has a sample of it in each likely one."""

    def __init__(self, readings: dict[str, str], line: int) -> None:
        lines = " or ".join(f"encoding = \"{name}\" for '{sample}'" for name, sample in readings.items())
        advice = (
            f"In a recipe, write {lines}" if readings else "Name it in a recipe, as `encoding`, or save it as UTF-8"
        )
        super().__init__(f"the text is not UTF-8, and its encoding cannot be told. {advice}", line)
        self.readings = readings


def is_text_encoding(name: str) -> bool:
    """Return whether Python can decode text by this name."""
    try:
        b"abcd".decode(name, errors="ignore")
    except (LookupError, ValueError):
        return False
    return True


def plain_text(content: bytes, encoding: str | None = None) -> tuple[bytes, str]:
    """Return the text as UTF-8 with LF line ends, and its code page if that had to be guessed.

    `encoding` is used unless the bytes show themselves to be Unicode.
    """
    text, guessed = _utf8(content, encoding)
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.rstrip(b"\x1a"), guessed


def _utf8(content: bytes, stated: str | None) -> tuple[bytes, str]:
    """Convert text to UTF-8, and return it with its code page if that had to be guessed."""
    if encoding := wide_encoding(content):
        try:
            return content.decode(encoding).encode(), ""
        except UnicodeDecodeError as error:
            raise InputError(f"the {encoding.upper()} text is cut off or damaged") from error
    if (position := content.find(b"\0")) >= 0 and not stated:
        raise InputError("it holds binary data, not text", _line_at(position, content))
    if content.isascii():
        return _decoded_as(stated, content) if stated else content, ""
    try:
        return content.decode("utf-8-sig").lstrip("\ufeff").encode(), ""
    except UnicodeDecodeError as error:
        line = _line_at(error.start, content)
    if encoding := stated or _declared_code_page(content):
        return _decoded_as(encoding, content), ""
    if encoding := _code_page(content):
        return content.decode(encoding, errors="replace").encode(), encoding
    raise EncodingError(likely_readings(content), line)


def _line_at(position: int, content: bytes) -> int:
    """Return the number of the line that holds a byte."""
    return content.count(b"\n", 0, position) + 1


def _decoded_as(encoding: str, content: bytes) -> bytes:
    """Convert text from a stated encoding to UTF-8, or raise InputError at the line where that fails."""
    try:
        return content.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeError as error:
        cause = f"the text is not {encoding}, as it is said to be; a recipe's `encoding` can name the right one"
        raise InputError(cause, _line_at(getattr(error, "start", 0), content)) from None


def _declared_code_page(content: bytes) -> str | None:
    """Return the code page that a PC-Axis file names, unless it is a mere default."""
    found = _DECLARED.search(content[:2000])
    return informative_charset(found[1].decode()) if found else None


def informative_charset(name: str | None) -> str | None:
    """Return a charset that a server or a file declares, unless it is one that programs name by default."""
    if not (name and is_text_encoding(name)):
        return None
    return None if codecs.lookup(name).name in ("utf-8", "ascii", "iso8859-1", "cp1252") else name


def looks_garbled(name: str) -> bool:
    """Return whether a name that was read as Western text shows signs of another code page."""
    return bool(_GARBLED.search(name))


def likely_readings(content: bytes, names: Sequence[str] = ()) -> dict[str, str]:
    """Return some labels in each code page that makes words of them: those that were read as `names`, or the first."""
    labels, readings = _labels_beyond_ascii(content), {}
    named = [label for label in labels if label.decode(_WESTERN, errors="replace").strip(' "') in names]
    labels = [*named, *(label for label in labels if label not in named)][:200]
    for encoding in _CODE_PAGES:
        try:
            texts = [label.decode(encoding).strip(' "') for label in labels]
        except UnicodeDecodeError:
            continue
        if all(map(_is_words, texts)) and (sample := _sample_of(texts)) not in readings.values():
            readings[encoding] = sample
    return readings


def _labels_beyond_ascii(content: bytes) -> list[bytes]:
    """Return the distinct fields near a file's start that are not plain ASCII."""
    fields = dict.fromkeys(re.split(rb"[,;\t\r\n]+", content[:1_000_000]))
    return [field for field in fields if not field.isascii()]


def _is_words(text: str) -> bool:
    """Return whether each word has letters of one script, no sign among them, and not only accented ones."""
    for word in re.findall(r"[^\s!-@\[-`{-~\u2010-\u201f\u3000-\u303f\uff00-\uff20°©€‰º²]+", text):
        scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
        is_latin, is_east_asian = scripts == {"LATIN"}, scripts <= {"CJK", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA"}
        if not (is_east_asian or scripts in ({"CYRILLIC"}, {"GREEK"}, {"HANGUL"}) or is_latin):
            return False
        if not is_east_asian and (re.search(r"[^\x00-\x7f]{4}", word) if is_latin else _has_odd_case(word)):
            return False
    return True


def _has_odd_case(word: str) -> bool:
    """Return whether a word has capitals where no word would."""
    return word not in (word.lower(), word.upper(), word.title())


def _sample_of(texts: list[str]) -> str:
    """Join up to three short texts, to show how an encoding reads."""
    return ", ".join(text[:40] for text in sorted(texts, key=lambda text: len(text) > 30)[:3])


def wide_encoding(content: bytes) -> str | None:
    """Return UTF-16 or UTF-32 if a file's mark or its zero bytes show it, else None."""
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    even, odd = content[0:200:2].count(0), content[1:200:2].count(0)
    if marked or min(even, odd) > 5 or max(even, odd) < 20:
        return marked
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(content: bytes) -> str | None:
    """Guess a text's code page: a Western one, unless whole words are outside ASCII.

    Return None for damaged UTF-8, and where nothing fits well.
    """
    as_utf8 = content.decode(errors="replace")
    damaged = as_utf8.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) >= 2 * damaged:
        return None
    if not re.search(rb"[\x80-\xff]{4}", content):
        return "mac-roman" if b"\r" in content and b"\n" not in content else _WESTERN
    from charset_normalizer import from_bytes

    words = b" ".join(_labels_beyond_ascii(content[:100_000]) or _labels_beyond_ascii(content))
    guess = from_bytes(words * 5, cp_isolation=["cp1251", "cp1253", "cp932", "gb18030", "cp949"]).best()
    return guess.encoding if guess and guess.coherence > 0 else None
