import shutil

import pytest

from tests.cli.conftest import cli as cli
from tests.report.html.browser import Browser


@pytest.fixture(scope="package")
def browser(tmp_path_factory):
    if not (program := shutil.which("chromium")):
        pytest.skip("there is no chromium on PATH")
    browser = Browser(program, tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()
