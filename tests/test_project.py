"""What holds the tree together: one version, one direction of imports, a deliberate surface."""

import ast
import re
import sys

import stcluster
from stcluster._report import sentences
from support import DID, ROOT, panel, run

CORE = ROOT / "pycore" / "stcluster"

# A module imports only from its own part, and from earlier lines.
LAYERS = [
    ["_types", "_errors", "_version"],
    ["_arrays", "_error_messages"],
    ["_checks", "_theory", "_linalg"],
    ["_options"],
    ["_input"],
    ["_design"],
    ["_preset"],
    ["_estimate"],
    ["_inference"],
    ["_diagnose"],
    ["_report"],
    ["_pipeline"],
    ["_analyses"],
    ["_api"],
    ["__init__", "__version__"],
    ["_frontends"],
    ["__main__", "_bridges"],
]
LAYER_OF = {part: number for number, parts in enumerate(LAYERS) for part in parts}


def imports(path):
    """Return the parts of this package, and the third-party packages, that a module imports."""
    package, inside, outside = path.relative_to(CORE).parts[:-1], set(), set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            outside.update(alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            outside.add(node.module.partition(".")[0])
        elif isinstance(node, ast.ImportFrom) and node.level > len(package):
            names = [node.module] if node.module else [alias.name for alias in node.names]
            inside.update(name.partition(".")[0] for name in names)
    return inside, outside - sys.stdlib_module_names


def test_imports_flow_one_way():
    for path in CORE.rglob("*.py"):
        part = path.relative_to(CORE).parts[0].removesuffix(".py")
        inside, outside = imports(path)
        assert all(LAYER_OF[other] < LAYER_OF[part] for other in inside), (path, inside)
        if part == "_theory":
            assert outside <= {"numpy", "scipy"}, path


def test_the_inference_gets_only_plain_records_from_the_estimator():
    source = "".join(p.read_text(encoding="utf-8") for p in (CORE / "_inference").rglob("*.py"))
    assert set(re.findall(r"from \.+_estimate\.(\w+)", source)) == {"estimates", "totals"}


def test_there_is_one_way_to_raise_an_error():
    source = "".join(path.read_text(encoding="utf-8") for path in CORE.rglob("*.py"))
    # The second never leaves the code that reads periods.
    classes = re.findall(r"class (\w+)\((?:\w*Error|Exception)\)", source)
    assert sorted(classes) == ["StclusterError", "UnreadableError"]


def test_every_diagnostic_has_words_and_all_words_have_a_diagnostic():
    source = "".join(
        p.read_text(encoding="utf-8") for p in CORE.rglob("*.py") if p.stem != "sentences"
    )
    causes = {*sentences.WARNINGS, *sentences.NOTES, *sentences.PHRASES}
    assert set(re.findall(r'Diagnostic\(\s*"(\w+)"', source)) <= causes
    assert [cause for cause in causes if f'"{cause}"' not in source] == []


def test_showing_a_result_runs_no_inference(monkeypatch):
    data, design = panel(), {**DID, "treated": [3, 5]}
    views = [stcluster.ttest(data, "y", **design), stcluster.event_study(data, "y", **design)]
    shown = [(str(view), view.to_dict(), hash(view)) for view in views]
    for name in ("p_value", "critical_value"):
        monkeypatch.delattr(f"stcluster._inference.hypothesis.Hypothesis.{name}")
    assert [(str(view), view.to_dict(), hash(view)) for view in views] == shown


def test_importing_loads_no_extra_and_nothing_slow():
    loaded = run([sys.executable, "-c", "import sys, stcluster; print(*sys.modules)"]).split()
    assert not {"matplotlib", "openpyxl", "polars", "scipy.stats", "sfi"} & set(loaded)


def test_the_public_names_are_all_listed_and_documented():
    public = {name for name in vars(stcluster) if not name.startswith("_")}
    assert public == set(stcluster.__all__) - {"__version__"}
    manual = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in public if f"`{name}" not in manual] == []


def test_one_version_serves_python_r_and_stata():
    files = [ROOT / "r-package" / "DESCRIPTION", ROOT / "CITATION.cff"]
    files += [*ROOT.glob("stata/*.ado"), *ROOT.glob("stata/stcluster*.sthlp")]
    pattern = r"(?:^[Vv]ersion:|\*! version|local stc_version) (\S+?)[\s}]"
    found = [re.findall(pattern, path.read_text(encoding="utf-8"), re.MULTILINE) for path in files]
    assert [version for versions in found for version in versions] == [stcluster.__version__] * 10


def test_the_oldest_versions_tested_are_those_declared():
    declared = re.findall(r'"(\w+)>=([\d.]+)"', (ROOT / "pyproject.toml").read_text())
    tested = re.findall(r"(\w+)==([\d.]+)\.\*", (ROOT / "tests" / "oldest.txt").read_text())
    assert set(tested) <= set(declared)
    assert {"numpy", "scipy", "pandas"} <= dict(tested).keys()
