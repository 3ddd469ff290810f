import pytest

from tests.classroom.conftest import warm  # noqa: F401
from tests.classroom.helper import tiny_course


@pytest.fixture
def course(tmp_path, warm):  # noqa: F811
    return tiny_course(tmp_path)
