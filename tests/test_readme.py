import re
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parents[1]
PAGES = [REPOSITORY / "README.md", REPOSITORY / "config/README.md", *REPOSITORY.glob("docs/*.md")]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_python_example_runs_and_learns():
    text, names = PAGES[0].read_text(encoding="utf-8"), {}
    exec(*re.findall(r"```python\n(.*?)```", text, re.DOTALL), names)
    model, data = names["model"], names["data"]
    without = type(model)(l1_ratio="auto").fit(data.X, data.y)
    assert model.score(data.X_test, data.y_test) == pytest.approx(0.85, abs=0.05)
    assert without.score(data.X_test, data.y_test) == pytest.approx(0.3, abs=0.05)
    assert model.group_penalties_[0] > model.group_penalties_[-1]


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
