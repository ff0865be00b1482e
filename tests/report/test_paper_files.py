"""The figures for papers follow the answer, and are never those of another run."""

import errno
import re
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import epicore
from epicore.report import page
from epicore.report.blocks import Panel, Section, Statement
from epicore.report.figures.style import new_axes
from epicore.report.files import LISTING, FigureFolder
from epicore.store.publishing import swap
from tests.report.pages import write_report

BOTH = 'figures = ["pdf", "png"]'


def blank():
    return Figure((1, 1))


@pytest.fixture
def study(published, monkeypatch):
    """A finished study that now wants a report, which has the figures one and two."""
    section = Section("Title", "", [Statement("Aside", [])], {"two": blank})
    monkeypatch.setattr(page, "section_makers", lambda: [lambda _: section])
    monkeypatch.setattr(page, "briefing", lambda _: [])
    monkeypatch.setattr(page, "picture", lambda _: Panel("one", "One", "Reading.", blank))
    published.write_text(published.read_text().replace("enabled = false", BOTH))
    return published


def folder_of(study):
    return study.parent / "data" / "processed" / "epicore.report.figures"


def figures(study):
    return sorted(path.name for path in folder_of(study).glob("[!.]*"))


def leave_earlier_figures(study):
    folder_of(study).mkdir()
    for name in ("one.pdf", "old.png"):
        (folder_of(study) / name).write_text("earlier")
    (folder_of(study) / LISTING).write_text("one.pdf old.png")


ALL = ["one.pdf", "one.png", "two.pdf", "two.png"]


def test_the_answer_comes_first_and_the_next_run_makes_up_for_an_interruption(study):
    leave_earlier_figures(study)

    def interrupt(run):
        assert "</html>" in run.report.read_text("utf-8")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        epicore.run_study(study, direct=True, on_answer=interrupt)
    assert figures(study) == []
    run = epicore.run_study(study, direct=True)
    assert figures(study) == ALL
    assert (folder_of(study) / "one.pdf").read_bytes().startswith(b"%PDF")
    assert (folder_of(study) / "one.png").read_bytes().startswith(b"\x89PNG")
    written = run.report.stat().st_mtime_ns
    epicore.run_study(study, direct=True)
    assert run.report.stat().st_mtime_ns == written


def test_a_report_of_another_run_is_made_again(study, cli, monkeypatch):
    def stopped(*_, **__):
        raise KeyboardInterrupt

    report = epicore.run_study(study, direct=True).report
    first = report.read_bytes()
    study.write_text('name = "Second thoughts"\n' + study.read_text())
    with monkeypatch.context() as just_after_the_swap:
        just_after_the_swap.setattr(swap, "_flush", lambda path: path.is_dir() and stopped())
        with pytest.raises(KeyboardInterrupt):
            epicore.run_study(study, direct=True)
    run = epicore.run_study(study, direct=True)
    second = report.read_bytes()
    assert (run.run_id, run.changed, b"Second thoughts" in second) == (2, False, True)
    assert cli("report", study, "--run", 1, "--output", report)[0] == 0
    assert report.read_bytes() == first
    epicore.run_study(study, direct=True)
    assert report.read_bytes() == second


@pytest.mark.parametrize("command", [["report"], ["export"], ["export", "--format", "xlsx"]])
def test_a_folder_that_cannot_be_written_is_named_with_a_remedy(study, cli, monkeypatch, command):
    def refuse(path, *_, **__):
        raise PermissionError(errno.EACCES, "Permission denied", str(path))

    monkeypatch.setattr(Path, "mkdir", refuse)
    status, _, messages = cli(*command, study)
    assert (status, "Errno" in messages) == (1, False)
    assert re.search(r"epicore\.\S+ cannot be written \(Permission denied\).* --output", messages)


def test_a_reader_that_stops_listening_still_gets_the_figures(study):
    def hang_up(run):
        raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        epicore.run_study(study, direct=True, on_answer=hang_up)
    assert figures(study) == ALL


def test_figures_can_be_skipped_chosen_and_written_later(study, cli):
    leave_earlier_figures(study)
    status, output, messages = cli("run", study, "--direct", "--no-figures")
    assert (status, figures(study), "papers" in messages) == (0, [], False)
    study.write_text(study.read_text().replace(BOTH, 'figures = "png"'))
    status, output, messages = cli("run", study, "--direct")
    assert output.startswith("Nothing has changed")
    assert output.splitlines()[-1].startswith("Report: ")
    assert messages.endswith(f"Figures for papers: 2 as PNG in {folder_of(study)}\n")
    assert figures(study) == ["one.png", "two.png"]
    assert cli("report", study, "--format", "pdf", "--sweeps")[0] == 0
    assert figures(study) == ["one.pdf", "two.pdf"]
    assert cli("report", study, "--format", "pdf", "--no-figures")[0] == 2


def test_figures_that_are_not_on_the_page_are_written_only_on_request(study, cli):
    asking = study.read_text()
    study.write_text(asking.replace(BOTH, "enabled = true"))
    epicore.run_study(study, direct=True)
    assert figures(study) == ["one.pdf", "one.png"]
    study.write_text(asking.replace(BOTH, 'figures = "png"'))
    assert not epicore.run_study(study, direct=True).changed
    assert figures(study) == ["one.png", "two.png"]
    assert cli("report", study, "--sweeps")[0] == 0
    epicore.run_study(study, direct=True)
    assert figures(study) == ALL
    assert cli("report", study)[0] == 0
    assert figures(study) == ["one.pdf", "one.png"]


def test_a_figure_that_is_held_open_costs_neither_the_answer_nor_the_others(
    study, cli, monkeypatch
):
    leave_earlier_figures(study)

    def refusing(method):
        def call(*paths, **options):
            if paths[-1].name == "one.pdf":
                raise PermissionError("in use")
            return method(*paths, **options)

        return call

    with monkeypatch.context() as windows:
        for name in ("unlink", "replace"):
            windows.setattr(Path, name, refusing(getattr(Path, name)))
        status, output, messages = cli("run", study, "--direct")
    assert (status, "Report: " in output, figures(study)) == (1, True, ALL)
    assert "Left from an earlier report: 'one.pdf'" in messages
    epicore.run_study(study, direct=True)
    assert (folder_of(study) / "one.pdf").read_bytes().startswith(b"%PDF")


def test_figures_beyond_those_kept_are_drawn_again(study, cli, monkeypatch):
    def written():
        assert cli("report", study, "--sweeps")[0] == 0
        return [(folder_of(study) / name).read_bytes() for name in ALL]

    expected = written()
    monkeypatch.setattr(page, "_MOST_KEPT", 0)
    assert written() == expected


def write(folder, *names):
    figures = FigureFolder(folder, ["png"])
    figures.clear((name, lambda _: b"") for name in names)
    figures.fill()
    return {path.stem for path in folder.glob("*.png")}


def test_figures_get_safe_names_and_only_stale_ones_go(tmp_path):
    folder = tmp_path / "figures"
    folder.mkdir()
    (folder / "mine.png").write_text("kept")
    (tmp_path / "outside.png").write_text("kept")
    (folder / LISTING).write_text("../outside.png")
    stems = {"a-b", "a-b-2", "mine", "mine-2", "figure", "figure-nul"}
    assert write(folder, "../A b", "a/B", "mine", "北", "NUL") == stems
    assert write(folder, "a b") == {"a-b", "mine"}
    assert (folder / "mine.png").read_text() == (tmp_path / "outside.png").read_text() == "kept"


def test_a_file_in_the_place_of_the_folder_fails_only_the_figures(tmp_path):
    (tmp_path / "figures").write_text("kept")
    folder = FigureFolder(tmp_path / "figures")
    folder.clear([("one", lambda _: b"")])
    with pytest.raises(epicore.EpicoreError, match="report is finished, but not its figures"):
        folder.fill()


@pytest.mark.filterwarnings("error")
def test_a_figure_is_drawn_once_and_a_failure_keeps_the_old_report(edited, tmp_path, monkeypatch):
    once = [new_axes]

    def draw():
        axes = once.pop()()
        axes.set_title("北海道 $a_$ 🐄")
        return axes.figure

    section = Section("Title", "", [Panel("one", "One", "Reading.", draw)])
    monkeypatch.setattr(
        page, "section_makers", lambda: [lambda _: section, lambda _: Section("Void", "", [])]
    )
    html, folder = tmp_path / "out" / "page.html", tmp_path / "out" / "figures"
    write_report(edited(), html, FigureFolder(folder))
    before = html.read_bytes()
    assert b"Void" not in before
    with pytest.raises(IndexError):
        write_report(edited(), html, FigureFolder(folder))
    assert html.read_bytes() == before
    assert sorted(path.name for path in folder.glob("one.*")) == ["one.pdf", "one.png"]
