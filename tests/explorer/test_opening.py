"""Starting the explorer among a user's other programs."""

import os
import stat
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest

from tests.explorer.browsing import cell, expect, explorer, visit
from tests.studies import command

pytestmark = pytest.mark.slow


@pytest.mark.skipif(sys.platform != "linux", reason="the browser is stood in for by echo")
def test_the_browser_gets_a_private_file_and_not_the_token(browser, database):
    line, env = command("explore", "--db", database), os.environ | {"BROWSER": "echo"}
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, env=env) as process:
        try:
            address, argument = (process.stdout.readline().strip() for _ in range(2))
            assert address.partition("token=")[2] not in argument
            file = Path(url2pathname(urlsplit(argument).path))
            assert stat.S_IMODE(file.stat().st_mode) == 0o600
            with browser.new_context() as context:
                page = context.new_page()
                page.goto(argument)
                expect(page.locator("#run")).to_contain_text("Run 1")
                page.reload()
                expect(page.locator("#run")).to_contain_text("Run 1")
                other = context.new_page()
                other.goto(address.partition("?")[0] + "holding")
                cell(other, "busiest", "node").to_contain_text("FARM")
        finally:
            process.terminate()


def test_settings_for_other_dash_applications_change_nothing(browser, database, monkeypatch):
    for name, value in {
        "DASH_URL_BASE_PATHNAME": "/other/",
        "dash_requests_pathname_prefix": "/proxy/",
        "DASH_APP_NAME": "other",
        "DASH_INCLUDE_ASSETS_FILES": "false",
        "DASH_ASSETS_EXTERNAL_PATH": "/elsewhere/",
        "DASH_COMPRESS": "true",
        "DASH_MAX_PAYLOAD_SIZE_MB": "much",
        "REACT_VERSION": "1",
    }.items():
        monkeypatch.setenv(name, value)
    with explorer(database) as address:
        assert address
        with visit(browser, address) as page:
            page.goto("/holding")
            cell(page, "busiest", "node").to_contain_text("FARM")
