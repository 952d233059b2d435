"""`nustar demo` tells its story, and the first steps in the docs work as typed."""

import re
import shlex

from PIL import Image

from nustar_ros.cli.main import main
from nustar_ros.shipped import shipped_path


def test_the_second_plan_arrives_more_often_and_as_predicted(tmp_path, capsys):
    assert main(["demo", "--plot", str(tmp_path / "demo.png")]) == 0
    out, err = capsys.readouterr()
    rows = re.findall(r"^Planned .* ([\d.]+)% +(\d+) of (\d+)$", out, re.MULTILINE)
    (first_said, first), (second_said, second) = ((float(p) / 100, int(n) / int(of)) for p, n, of in rows)
    assert first <= 0.85 and second >= 0.95
    assert abs(first_said - first) < 0.25 and second_said > 0.95
    assert err == ""
    with Image.open(tmp_path / "demo.png") as picture:
        assert picture.width > 2 * picture.height


def test_the_getting_started_page_works_as_typed(tmp_path, monkeypatch):
    page = shipped_path("docs/getting-started.md").read_text(encoding="utf-8")
    (tmp_path / "maps").symlink_to(shipped_path("maps"))
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^    nustar (.*)", page, re.MULTILINE)
    assert [main(shlex.split(command)) for command in commands] == [0] * 4

    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["path"][-1, :2].tolist() == [15.5, 2.5]
