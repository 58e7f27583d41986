"""`bench` goes on from its file after a spreadsheet has saved it, and loses nothing."""

import csv
import io
from contextlib import closing

import pytest

from nlsolve.batch.run_file import RunFile
from nlsolve.batch.runs import Run, read_runs
from nlsolve.errors import NlsolveError

OLD = Run("models/a", "kkt", "solved", 0, 1.5, message="fine; really, so", command="nlsolve")
NEW = Run("models/é", "kkt", "limit", 400, -2.25, wall_seconds=0.5, command="nlsolve")


def saved(path, *, delimiter=",", encoding="utf-8", quoting=csv.QUOTE_MINIMAL, ending="\r\n"):
    """With the columns reversed, and one of the user's own."""
    with closing(RunFile(path)) as file:
        file.append(OLD)
    headings, cells = (row[::-1] for row in csv.reader(path.read_text().splitlines()))
    if delimiter == ";":
        cells = [cell.replace("1.5", "1,5") for cell in cells]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    writer.writerows([["My note", *headings], ["keep this", *cells]])
    path.write_bytes((text.getvalue().removesuffix("\r\n") + ending).encode(encoding))
    return path.read_bytes()


@pytest.mark.parametrize("ending", ["\r\n", ""])
@pytest.mark.parametrize(
    "style",
    [
        {},
        {"delimiter": ";", "encoding": "utf-8-sig"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"encoding": "utf-16-be"},
        {"quoting": csv.QUOTE_ALL},
    ],
)
def test_a_row_is_added_in_the_files_own_style(tmp_path, style, ending):
    path = tmp_path / "runs.csv"
    before = saved(path, ending=ending, **style)
    with closing(RunFile(path)) as file:
        assert file.runs == [OLD]
        file.append(NEW)
    assert path.read_bytes().startswith(before)
    assert read_runs(path) == [OLD, NEW]
    assert (b"-2,25" in path.read_bytes()) == (style.get("delimiter") == ";")


@pytest.mark.parametrize(
    "style", [{}, {"delimiter": ";", "encoding": "utf-8-sig"}, {"encoding": "utf-16"}]
)
def test_a_row_that_is_replaced_keeps_the_users_note(tmp_path, style):
    saved(path := tmp_path / "runs.csv", **style)
    again = OLD._replace(objective=2.5)
    with closing(RunFile(path)) as file:
        file.append(NEW)
        file.remove({OLD[:2]})
        file.append(again)
    assert read_runs(path) == [NEW, again]
    assert path.read_text(style.get("encoding", "utf-8")).splitlines()[2].startswith("keep this")


def test_an_older_file_gets_the_new_columns_and_keeps_every_byte_of_its_cells(tmp_path):
    headings = ",".join([*Run._fields[:-2], "format_version", "note"]).encode()
    row = b"a,kkt,solved" + b"," * 13 + b'nlsolve,1,"caf\xe9\r\non two lines"'
    (path := tmp_path / "runs.csv").write_bytes(headings + b"\r\n" + row + b"\r\n")
    with closing(RunFile(path)) as file:
        file.append(new := NEW._replace(model_hash="sha256:0"))
    assert path.read_bytes().startswith(headings + b",model_hash,sol_hash\r\n" + row + b",,\r\n")
    assert read_runs(path) == [Run("a", "kkt", "solved", command="nlsolve"), new]


def test_a_missing_column_is_named_and_the_file_left_alone(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("problem,solver,status\na,kkt,solved")
    with pytest.raises(NlsolveError, match="no column 'code'"):
        RunFile(path)
    assert path.read_text() == "problem,solver,status\na,kkt,solved"


@pytest.mark.parametrize("cell", ["NaN", "nan", "inf", "-Inf", "Infinity", "NA", "#N/A", "null"])
def test_a_cell_that_is_no_number_counts_as_unknown(tmp_path, cell):
    path = tmp_path / "runs.csv"
    path.write_text(f"problem,solver,status,objective,iterations\na,kkt,failed,{cell},{cell}\n")
    assert read_runs(path) == [Run("a", "kkt", "failed")]
