"""Reads PDFs back with pypdf, which shares nothing with the typesetter."""

import re

from pypdf import PdfReader


def pages(path):
    """Each page's text, on one line."""
    texts = (page.extract_text() for page in PdfReader(path).pages)
    return [" ".join(re.sub("[\u200b\u2060\u2066-\u2069]", "", each).split()) for each in texts]


def text(path):
    return " ".join(pages(path))
