import pytest

from wardlife.core.errors import Code, InputError
from wardlife.studies.minimum_size.design import Design
from wardlife.studies.output import StudyFolder


@pytest.mark.parametrize("replicates", [99, 100_001])
def test_an_option_out_of_range_is_an_invalid_setting(replicates):
    with pytest.raises(InputError) as raised:
        Design(replicates=replicates)
    (problem,) = raised.value.problems
    assert (problem.source, problem.code) == ("--replicates", Code.INVALID_SETTING)


@pytest.mark.parametrize(("out", "remedy"), [(".", "Give --out a new or empty folder"), ("mine.csv/new", "")])
def test_a_file_in_the_way_makes_the_folder_unusable(tmp_path, out, remedy):
    (tmp_path / "mine.csv").write_text("mine")
    with pytest.raises(InputError) as raised:
        StudyFolder(tmp_path / out, "wardlife study")
    (problem,) = raised.value.problems
    assert (problem.code, problem.remedy) == (Code.UNUSABLE_FOLDER, remedy)
