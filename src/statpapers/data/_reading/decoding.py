"""Bytes as text."""

import codecs
import unicodedata

import webencodings

from statpapers.errors import InputError


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """The text, with composed accents. It is UTF-8, unless a byte-order mark or `encoding` says otherwise."""
    label = encoding or "utf-8"
    try:
        text, _ = webencodings.decode(raw, webencodings.Encoding(label, codecs.lookup(label)), "strict")
        text = unicodedata.normalize("NFC", text)
    except (LookupError, TypeError):
        raise InputError(f"--encoding: there is no text encoding '{encoding}'. Try cp1252.") from None
    except ValueError:
        raise not_encoded(name, encoding) from None
    if "\x00" in text.rstrip("\x00"):  # binary data, or UTF-16 without a mark
        raise not_encoded(name, encoding)
    return text.rstrip("\x00\x1a")


def not_encoded(name: str, encoding: str | None) -> InputError:
    return InputError(
        f"{name} is not text in {encoding or 'UTF-8'}. Save it as UTF-8, or name its encoding with "
        "--encoding: Windows uses cp1252 in Western Europe and the Americas, and cp1250 in Central Europe."
    )
