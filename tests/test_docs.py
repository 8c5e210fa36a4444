import re
import runpy

from support.layers import ROOT


def test_the_parameter_reference_is_up_to_date():
    script = runpy.run_path(str(ROOT / "scripts" / "parameter_reference.py"))
    assert script["PAGE"].read_text() == script["page"](), "run scripts/parameter_reference.py"


def test_every_link_leads_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = [(page, target) for page in pages for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert len(links) > 20
    assert [(page.name, target) for page, target in links if not (page.parent / target).exists()] == []
