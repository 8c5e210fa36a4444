import re
import runpy
import subprocess
import sys

from support.layers import ROOT


def test_the_parameter_reference_is_up_to_date():
    script = runpy.run_path(str(ROOT / "scripts" / "parameter_reference.py"))
    assert script["PAGE"].read_text() == script["page"](), "run scripts/parameter_reference.py"


def test_every_link_leads_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = [(page, target) for page in pages for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert len(links) > 20
    assert [(page.name, target) for page, target in links if not (page.parent / target).exists()] == []


def test_the_python_example_prints_what_it_says_without_qgis():
    (example,) = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text())
    no_qgis = "import sys; sys.modules.update(qgis=None, PyQt5=None, osgeo=None)\n"
    done = subprocess.run([sys.executable, "-c", no_qgis + example], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == re.findall(r"print.*# (.*)", example) != []
