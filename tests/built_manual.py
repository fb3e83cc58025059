"""Check the HTML that Sphinx built from the manual. `make docs` runs this.

Sphinx writes some pages of its own, such as search.html, over any page of the same name and
gives no warning.
"""

import html
import re
import sys
from pathlib import Path

HEADING = re.compile(r"<h1>(.*?)<a class=\"headerlink\"", re.DOTALL)
TAG = re.compile(r"<[^>]+>")


def lost_pages(source, built):
    """Return the names of the Markdown pages whose title is not a heading of their HTML."""
    lost = []
    for page in sorted(source.rglob("*.md")):
        name = page.relative_to(source)
        first_line = page.read_text(encoding="utf-8").splitlines()[0]
        title = first_line.removeprefix("# ")
        markup = (built / name.with_suffix(".html")).read_text(encoding="utf-8")
        headings = [html.unescape(TAG.sub("", heading)) for heading in HEADING.findall(markup)]
        if title not in headings:
            lost.append(name.as_posix())
    return lost


def main():
    source, built = map(Path, sys.argv[1:])
    if lost := lost_pages(source, built):
        raise SystemExit(f"The built manual lacks the title of {', '.join(lost)}.")


if __name__ == "__main__":
    main()
