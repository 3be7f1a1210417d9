"""Any text as LaTeX that a plain `pdflatex` takes, and how wide it comes out."""

import re
import unicodedata

_SPECIAL = (
    {letter: "\\" + letter for letter in "&%$#_{}"}
    | {letter: "{" + letter + "}" for letter in "[]*`"}  # after \\ or !, these would mean more
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''"}
    | {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}"}  # noqa: RUF001
    | {"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}"}
    | {"ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}"}  # noqa: RUF001
)
_SYMBOLS = (
    {"±": r"\pm", "−": "-", "×": r"\times", "·": r"\cdot", "≤": r"\leq", "≥": r"\geq"}
    | {"≈": r"\approx", "≠": r"\neq", "∞": r"\infty", "→": r"\rightarrow", "←": r"\leftarrow"}
    | {"°": r"^\circ", "†": r"\dagger", "ε": r"\varepsilon", "ϵ": r"\epsilon", "ς": r"\varsigma"}
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# LaTeX has no command for a Greek letter that looks like a Latin one.
_GREEK_AS_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # noqa: RUF001

# Defines what stands for any other character: itself under XeTeX and LuaTeX, or else its number.
OTHER_CHARACTER = (
    r'\providecommand{\unicodechar}[1]{\ifdefined\Umathchar\symbol{"#1}\else{[}U+#1{]}\fi}'
)
_LONGEST_UNBROKEN_EM = 9
# Upper limits for Computer Modern at 8 points, which is wider than most fonts.
_WIDTHS_EM = (
    dict.fromkeys("0123456789acegosz/$*{}\\^~_?", 0.54)
    | dict.fromkeys("bdhknpquvxy", 0.6)
    | dict.fromkeys(".,:;!'`[]|ijl", 0.33)
    | dict.fromkeys(" -()frt", 0.42)
    | dict.fromkeys("MW—…", 1.25)
)
_OTHER_WIDTH_EM, _NUMBERED_WIDTH_EM = 0.89, 5.6


def as_latex_text(text: str) -> str:
    """Return text that prints as it reads. A very long word can break anywhere."""
    words = unicodedata.normalize("NFC", text).split()
    return " ".join(map(_word, words))


def width_em(text: str) -> float:
    """Return a width that a line of text does not pass."""
    return sum(
        _NUMBERED_WIDTH_EM if "unicodechar" in _letter(x) else _WIDTHS_EM.get(x, _OTHER_WIDTH_EM)
        for x in text.strip()
    )


def _word(word: str) -> str:
    letters = [_letter(letter) for letter in word]
    if re.match(r"-\d", word):
        letters[0] = "$-$"
    if width_em(word) > _LONGEST_UNBROKEN_EM:
        return r"\allowbreak{}".join(letters)
    return "".join("-{}" if x == "-" and "--" in word else x for x in letters)


def _letter(letter: str) -> str:
    if letter in _SPECIAL or letter.isascii():
        return _SPECIAL.get(letter, letter if letter.isprintable() else "?")
    if symbol := _SYMBOLS.get(letter) or _greek(letter):
        return f"${symbol}$"
    kind, *_ = unicodedata.decomposition(letter).split() or [""]
    plain = unicodedata.normalize("NFKD", letter)
    if kind in ("<super>", "<sub>"):
        return rf"\text{kind[1:-1]}script{{{''.join(map(_letter, plain))}}}"
    if plain[0].isascii() and len(plain) == 2 and plain[1] in _ACCENTS and plain[0].isalpha():
        return f"\\{_ACCENTS[plain[1]]}{{{plain[0]}}}"
    if kind.startswith("<") and plain != letter:  # a ligature, a wide letter or the micro sign
        return "".join(map(_letter, plain))
    return rf"\unicodechar{{{ord(letter):04X}}}"


def _greek(letter: str) -> str:
    if letter in _GREEK_AS_LATIN:
        return rf"\mathrm{{{_GREEK_AS_LATIN[letter]}}}"
    if not ("Α" <= letter <= "Ω" or "α" <= letter <= "ω") or not letter.isalpha():  # noqa: RUF001
        return ""
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return "\\" + (name.title() if letter.isupper() else name.lower())
