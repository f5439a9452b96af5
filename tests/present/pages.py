"""Reading a report without a browser."""

import json
import re
from html import unescape


def words(html):
    """What the page says without its script."""
    shown = re.sub(r"<(script|style).*?</\1>", "", html, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", shown)).split())


def embedded(html):
    return json.loads(re.search(r'id="data">(.*?)</script>', html)[1])
