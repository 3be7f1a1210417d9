"""XML, walked by expat with the line of every element at hand."""

import re
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from uavmec_gym._data.rows.refusals import xml_advice
from uavmec_gym._data.rows.text import line_error
from uavmec_gym._errors import InputError, shown

_XML = re.compile(r"\s*<(?:\?xml|!|[\w:-]+(?:\s+[\w:]+=|>\s*<))|\s*<fcd-export")
_COMMENT_OR_ELEMENT = re.compile(r"<!--.*?(?:-->|\Z)|<(?:[\w-]+:)?(\w[\w-]*)", re.DOTALL)
_LATE_DECLARATION = re.compile(r"(\s+)<\?xml[^>\n]*>")


class Walker:
    """A parser whose handlers a subclass sets."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.parser = expat.ParserCreate()
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype

    def walk(self, text: str) -> None:
        """Call the handlers for a whole document, once."""
        if late := _LATE_DECLARATION.match(text):  # XML allows nothing before it
            text = late[1] + text[late.end() :]
        try:
            self.parser.Parse(text, True)
        except expat.ExpatError as error:
            cause = f"the XML is damaged or cut off ({expat.ErrorString(error.code)})"
            raise line_error(self.path, error.lineno, cause) from None
        finally:
            del self.parser  # its handlers refer back here, which would keep the cells alive

    def error(self, cause: str) -> InputError:
        """Return the error for the element that is being read."""
        return line_error(self.path, self.parser.CurrentLineNumber, cause)

    def _refuse_doctype(self, *_: object) -> None:
        # Entities can only be declared there, so none is ever expanded.
        raise self.error("a DOCTYPE is not allowed, as XML entities are not expanded. Remove it")


def is_xml(text: str) -> bool:
    """Tell XML, whole or damaged, from other text."""
    return bool(_XML.match(text))


def root_name(text: str) -> str | None:
    """Return the name of the outermost element, or None if the text has none."""
    if not is_xml(text):
        return None
    return next((match[1] for match in _COMMENT_OR_ELEMENT.finditer(text) if match[1]), None)


def refuse_root(path: Path, text: str, otherwise: str) -> NoReturn:
    """Refuse XML of a kind that this key does not take."""
    raise InputError(f"{path}: {wrong_root(root_name(text) or '', otherwise)}")


def wrong_root(name: str, otherwise: str) -> str:
    """Return the cause for refusing an outermost element, with `otherwise` for an unknown one."""
    return f"the XML starts with {shown(name)}; {xml_advice(name) or otherwise}"
