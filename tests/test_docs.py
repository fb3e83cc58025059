"""Every Python sample of the README and the manual runs, and prints what it shows.

The samples of a page share their names, in order. One that imports a library of `PEERS` stands
alone instead, so that it can be skipped where that library is not installed.
"""

import doctest
import re
import textwrap
from pathlib import Path

import pytest

import sktdtw.plotting
import sktdtw.preprocessing
from sktdtw._algorithms.paper import work
from sktdtw._input import limits, options
from tests.built_manual import lost_pages

ROOT = Path(__file__).parents[1]
PEERS = ("aeon", "tslearn")
FENCE = re.compile(r"^( *)```(?:python|pycon|py)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)

pytestmark = pytest.mark.usefixtures("scratch")


def sessions(page):
    """Yield the runs of samples in a page: each a list of (line, code), and the peers it needs."""
    text, shared, name = page.read_text(encoding="utf-8"), [], page.relative_to(ROOT).as_posix()
    for match in FENCE.finditer(text):
        line, code = text.count("\n", 0, match.start(2)), textwrap.dedent(match[2])
        peers = [peer for peer in PEERS if re.search(rf"\b(from|import) {peer}\b", code)]
        if peers:
            yield pytest.param(page, [(line, code)], peers, id="-".join([name, *peers]))
        else:
            shared.append((line, code))
    if shared:
        yield pytest.param(page, shared, [], id=name)


def run_samples(page, samples):
    names = {"__name__": "__main__"}
    for line, code in samples:
        if not code.startswith(">>>"):
            exec(compile("\n" * line + code, str(page), "exec"), names)
            continue
        test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), line)
        report = []
        result = doctest.DocTestRunner(verbose=False).run(
            test, out=report.append, clear_globs=False
        )
        assert not result.failed, "".join(report)
        names.update(test.globs)


SESSIONS = [
    s for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))] for s in sessions(page)
]


@pytest.mark.parametrize(("page", "samples", "peers"), SESSIONS)
def test_samples(page, samples, peers):
    for peer in peers:
        pytest.importorskip(peer)
    run_samples(page, samples)


def test_samples_are_found_and_can_fail():
    found = {session.id for session in SESSIONS}
    assert {"docs/distance.md", "docs/internals/other-libraries.md-aeon"} <= found
    with pytest.raises(AssertionError, match="Expected"):
        run_samples(Path("page.md"), [(0, "x = 1"), (2, ">>> x + 1\n3\n")])


def test_the_manual_states_the_limits_in_force():
    page = (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8")
    for name, limit in (vars(limits) | vars(options)).items():
        if name.startswith("MAX_"):
            assert f"| {limit:,} |" in page
    assert work.MOST_SECONDS == 3600
    assert f"| An estimated hour of one core, or {work.MOST_BYTES / 1e9:g} GB |" in page


@pytest.mark.parametrize("module", [sktdtw, sktdtw.preprocessing, sktdtw.plotting])
def test_the_reference_lists_every_public_name(module):
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(module.__all__) <= set(re.findall(r"^   (\w+)$", reference, re.MULTILINE))


def test_a_page_that_sphinx_overwrote_is_noticed(tmp_path):
    for name, title, heading in ("kept", "A & B", "A &amp; B"), ("search", "Find", "Search"):
        (tmp_path / f"{name}.md").write_text(f"# {title}\n")
        (tmp_path / f"{name}.html").write_text(f'<a>{title}</a><h1>{heading}<a class="headerlink"')
    assert lost_pages(tmp_path, tmp_path) == ["search.md"]
