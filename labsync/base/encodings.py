"""Which encoding a text file has, and whether that had to be guessed."""

import codecs
import locale
import re
from dataclasses import dataclass

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = {
    "cp1252": "Windows Western",
    "cp1250": "Windows Central European",
    "cp1251": "Windows Cyrillic",
    "cp1253": "Windows Greek",
    "cp1254": "Windows Turkish",
    "cp932": "Japanese Shift JIS",
    "gbk": "Chinese GBK",
    "cp949": "Korean",
    "cp950": "Chinese Big5",
}
# Western text has its accents one or two at a time, and has no use for these signs.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{3}|[\x80-\xff]{4}|[\x81\x83\x8d\x8f\x90\x9d\xa6]")
# A heading is too short for statistics, but it is about few things.
_TELLING = re.compile(
    r"\d ?[kM]?[\u03a9\u2126]|[\d(\[/] ?(?:°C|℃|[\u00b5\u03bc][AVs])"
    r"|[时時][间間]|[电電][流位压壓圧极極势勢]|通道|噪[声聲音]|[温溫]度|[实實実][验驗験]"
    r"|시간|전[류위압극]|채널|잡음|온도|실험"
    r"|[Вв]ремя|\b[Тт]ок\b|[Пп]отенциал|[Ээ]лектрод|[Χχ]ρόνος|[Ρρ]εύμα|[Pp]rąd|[Aa]kım|Čas"
)
# What two bytes of a code page spell by chance, when they are taken for UTF-8.
_UNLIKELY = re.compile("[\u0180-\u037f\u0460-\u07ff\ufffd]")
HEAD_BYTES = 1 << 16


@dataclass(frozen=True)
class Encoding:
    codec: str
    #: What a person should know, where the file itself does not settle it.
    remark: str = ""


def detect_encoding(head: bytes) -> Encoding:
    """The encoding of a file that starts with `head`."""
    for mark, codec in _MARKS:
        if head.startswith(mark) and codec != "utf-8-sig":
            return Encoding(codec)
    if head.count(0) > len(head) // 4:
        return Encoding("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError as error:
        if not head.startswith(codecs.BOM_UTF8) and not _is_mostly_utf8(head[:HEAD_BYTES]):
            page = _code_page(head)
            return Encoding(
                page,
                f"Its encoding was guessed to be {_CODE_PAGES[page]} ({page}). That affects "
                "names and units, not numbers. If they look wrong, save the file as UTF-8.",
            )
        line = len(head[: error.start + 1].splitlines())
        return Encoding(
            "utf-8",
            f"Its encoding was guessed to be UTF-8, with a stray byte in line {line}, which is "
            "shown as \ufffd. If a name looks wrong, save the file as UTF-8.",
        )
    return Encoding("utf-8")


def _is_mostly_utf8(head: bytes) -> bool:
    text = head.decode("utf-8", "replace")
    odd = len(_UNLIKELY.findall(text))
    return sum(not letter.isascii() for letter in text) - odd >= odd


def _code_page(head: bytes) -> str:
    """Keep the pages that spell the most unit signs and words of the trade. Statistics cannot
    place a few accents, so they choose among those only for other scripts."""
    telling = b"\n".join(line for line in head.splitlines() if not line.isascii())[:HEAD_BYTES]
    texts = {page: telling.decode(page, "replace") for page in _CODE_PAGES}
    signs = {page: len(_TELLING.findall(text)) for page, text in texts.items()}
    pages = [page for page in _CODE_PAGES if signs[page] == max(signs.values())]
    own = codecs.lookup(locale.getencoding()).name
    if own in pages[1:] and "\ufffd" not in texts[own]:
        return own
    if len(pages) == 1 or (pages[0] == "cp1252" and not _NOT_WESTERN.search(telling)):
        return pages[0]
    # Chinese taken for Korean mixes Hangul with ideographs, which Korean today does not.
    if re.search("[\u4e00-\u9fff\uf900-\ufaff]", texts["cp949"]):
        pages = [page for page in pages if page != "cp949"]
    from charset_normalizer import from_bytes

    best = from_bytes(telling, cp_isolation=pages).best()
    return best.encoding if best and best.encoding in pages else pages[0]
