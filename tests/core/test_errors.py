from wardlife.core.errors import Problem


def test_a_problem_keeps_the_name_that_released_programs_use_for_its_message():
    assert Problem("deaths.csv", "is empty").cause == "is empty"
