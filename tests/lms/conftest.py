import pytest

from tests.classroom.helper import tiny_course


@pytest.fixture
def course(tmp_path):
    return tiny_course(tmp_path)
