"""The small seeded version of `ice-sim validate papers`."""

import re

import numpy as np
import pytest

pytest.importorskip("matplotlib")

from ice_detection.errors import InputError
from ice_sim_bridge.cli.main import main
from ice_sim_bridge.validate import papers
from ice_sim_bridge.validate.papers import cristofaro, rotondo, seron, sorensen, wenz

PAPERS = (seron, sorensen, wenz, cristofaro, rotondo)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The command's folder, and each paper's numbers as it went."""
    folder, numbers = tmp_path_factory.mktemp("papers") / "new", {}

    def recording(paper, real):
        def reproduce(quick, seed):
            result = real(quick, seed)
            numbers[paper] = result.numbers
            return result

        return reproduce

    with pytest.MonkeyPatch.context() as patch:
        for paper in PAPERS:
            patch.setattr(paper, "reproduce", recording(paper, paper.reproduce))
        assert main(["validate", "papers", "--quick", "-o", str(folder)]) == 0
    return folder, numbers


def test_the_quick_run_reproduces_each_paper(run):
    folder, numbers = run
    text = (folder / "papers.md").read_text(encoding="utf-8")
    assert text.count("| Quantity | Paper | Here |") == len(list(folder.glob("*.png"))) == len(PAPERS)
    assert not re.search(r"\b(nan|inf)\b", text)

    found = numbers[seron]
    assert found["gain_error"] < 1e-4
    assert found["bound"] < 0.0
    assert found["wind"][0] < 0.1 < 0.5 < found["wind"][1]
    assert found["clean"][2] < found["clean"][1] < found["clean"][0] < 0.012

    found = numbers[sorensen]
    assert (found["detected"], found["early"]) == ([1.0] * 4, 0)
    assert found["implied"] == pytest.approx([0.5889, 0.9999, 0.5697, 0.9646], abs=0.15)
    white, correlated, whitened = found["false_alarms"]
    assert max(white, whitened) < 0.03 < 0.3 < correlated

    found = numbers[wenz]
    assert found["clean_slope"] == pytest.approx([4.02] * 2, rel=0.3)
    assert found["iced"][0] < found["clean"][0] - 0.1

    found = numbers[cristofaro]
    assert (found["final"], found["heated"][1]) == ((0.12, 0.18), (0.12, 0.0))
    assert found["bracketed"] > 0.9

    found = numbers[rotondo]
    assert all(lpv is not None for lpv, _ in found["delays"])
    assert np.all(found["thresholds"][1, 3] > 5.0 * found["thresholds"][0, 3])
    assert found["metrics"]["thrust × 0.7"][2] == 1.0


def test_a_file_in_place_of_the_folder_is_refused_before_any_work(tmp_path):
    (tmp_path / "taken").write_text("")
    with pytest.raises(InputError, match="taken: cannot make this folder"):
        papers.run(tmp_path / "taken")
