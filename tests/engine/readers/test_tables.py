import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lris_engine.errors import InputError
from lris_engine.readers import list_contents, read_array

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", **where):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.txt"
        path.write_bytes(text.encode(encoding))
        return read_array(path, **where).array

    return read_text


@settings(max_examples=150)
@given(
    values=st.integers(2, 4).flatmap(
        lambda width: st.lists(
            st.lists(st.floats(-1e9, 1e9), min_size=width, max_size=width), min_size=2, max_size=6
        )
    ),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "utf-32"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(
        ["", "Échantillon 12, run 3", "# 1 2 3", "Gain = 40", "2024-01-05 10:00"]
    ),
    has_header=st.booleans(),
    between=st.sampled_from([None, "", "# pause"]),
    form=st.sampled_from(["{!r}", "{:.17E}", '"{!r}"']),
)
def test_every_way_of_writing_gives_the_same_numbers(
    read, values, dialect, encoding, ending, title, has_header, between, form
):
    separator, mark = dialect
    values[0][0] = 0.5
    lines = [title] + [separator.join(["t/µs", "b", "c", "d"][: len(values[0])])] * has_header
    for row in values:
        lines.append(separator.join(form.format(value).replace(".", mark) for value in row))
        lines += [] if between is None else [between]
    assert read(ending.join(lines), encoding).tolist() == values


@settings(max_examples=200)
@given(st.text('0123456789012.,,;\t -e"#x\n\n\n', max_size=40))
def test_any_text_is_read_or_refused_for_a_reason(read, text):
    try:
        assert read(text).size > 0
    except InputError as error:
        assert error.__cause__ is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1\n2.5\n\n3\n", [1, 2.5, 3]),
        ("1.5, 2, 3\n", [1.5, 2, 3]),
        ("1,5\n2,05\n3\n", [1.5, 2.05, 3]),
        ("x,y\n1,5\n2,25\n", [[1, 5], [2, 25]]),
        ("1,234,567\n2,345,678\n", [[1, 234, 567], [2, 345, 678]]),
        ("a;b\n1.234,5;1\n2.000;2,5\n", [[1234.5, 1], [2000, 2.5]]),
        ('a,b\n"1,234.5",1\n"2,000",2\n', [[1234.5, 1], [2000, 2]]),
        ("a;b\n1 234,5;1\n1'000;2\n", [[1234.5, 1], [1000, 2]]),
        ("1.5D+01 −2\n.5 +3.\n", [[15, -2], [0.5, 3]]),
        ("a,b\n1,\n,2\nNaN,#N/A\n3,4\n", [[1, NAN], [NAN, 2], [NAN, NAN], [3, 4]]),
        ("1.5\nNaN\nNA\n2\n", [1.5, NAN, NAN, 2]),
        ("sep=;\nTitle;;\n;;\na;b;\n1;2;\n;;\n3;4;\n", [[1, 2], [3, 4]]),
        ("1\t\t2\n100\t3\n5 \t 6\n", [[1, 2], [100, 3], [5, 6]]),
        ("1 2 # first\n3 4\nEnd of data\n", [[1, 2], [3, 4]]),
        ("a,b\n1,2\n3,4\nTotal,6\n", [[1, 2], [3, 4]]),
        ("a b\n---- ----\n1 2\na b\n3 4\n", [[1, 2], [3, 4]]),
        ("3\n1 2\n3 4\n5 6\n", [[1, 2], [3, 4], [5, 6]]),
        ("Points\n3\nGain,40\nt,y\n1,2\n3,4\n5,6\n", [[1, 2], [3, 4], [5, 6]]),
        (",0,1\n0,1.5,2\n1,3,4\n", [[1.5, 2], [3, 4]]),
        ("when,y\n2024-01-01 10:00,1.5\n2024-01-01 10:01,2.5\n", [1.5, 2.5]),
        ("name,x,y\nfirst,1,2\nsecond,3,4\n", [[1, 2], [3, 4]]),
        ("day,y\n13.01.2024,1.5\n14.01.2024,2.5\nTotal,4\n", [1.5, 2.5]),
        ('"Time\n(ms)",y\n１．５,2\n3,4\n', [[1.5, 2], [3, 4]]),
        ('y\n1.5\n""\n2\n', [1.5, NAN, 2]),
        ("Operator;AB\nScans;16\n\n1;2\n3;4\n", [[1, 2], [3, 4]]),
        ('12 March 2024\n"5,6" "22"\n"3,5" "1,41514"\n', [[5.6, 22], [3.5, 1.41514]]),
        ("1+2i,3-4i\n0+1i,2+0i\n", [[1 + 2j, 3 - 4j], [1j, 2]]),
    ],
)
def test_awkward_tables(read, text, expected):
    np.testing.assert_array_equal(read(text), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5\n2,25\n", "'1,5' on line 1 may be two columns"),
        ("1,234\t5\n2,345\t6\n", "'1,234' on line 1 may have a decimal mark"),
        ("1 2\n3\n5 6\n", r"line 2 \('3'\) has 1 values"),
        ("1\n3 4\n5 6\n", "line 1"),
        ("1 2\n3 4\n5 6\n7", "line 4"),
        ("1 2\n3 4 9\n5 6\n", "line 2"),
        ("a,b\n1,2\n3,oops\n5,6\n", "line 3, column 'b': 'oops'"),
        ("a,b\noops,2\n3,4\n5,6\n", "line 2, column 'a': 'oops'"),
        ("a,b\n1,2\n3,4\n5,6\noops,8\n", "line 5, column 'a': 'oops'"),
        ("1.2x 2\n3 4\n5 6\n", "line 1, column 1: '1.2x'"),
        ("1\n2\noverflow\n", "line 3"),
        ("1\n2\nlamp off\n3\n", "line 3 .* interrupts"),
        ("1.5;1\n2,5;2\n3.5;3\n", "line 2, column 1: '2,5'"),
        ("t,y\n0,5,1,25\n1,5,2,75\n", "names 2 columns"),
        ("t,y\n1,5 V\n2,6 V\n", "line 2"),
        ("about 0.5\t2\n3\t4\n", "line 1"),
        ("y\nabout 0.5\n3\n4\n", "line 2"),
        ("Sample 3,run 2\n1,05\n2,25\n", "may be two columns"),
        ("x,y\n1,5\n2,7\n3\n", "line 4"),
        ("only words\n", "no rows of numbers"),
    ],
)
def test_doubt_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_variable_settles_a_doubt(read):
    assert read("1,5\n2,25\n", variable="one column").tolist() == [1.5, 2.25]
    assert read("1,5\n2,25\n", variable="two columns", column=2).tolist() == [5, 25]
    assert read("1,234\t5\n2,345\t6\n", variable="decimal point", column=1).tolist() == [1234, 2345]
    assert read("1\n2\nsecond run\n3\n4\n", variable="table 2").tolist() == [3, 4]


@pytest.mark.parametrize(
    "header",
    [
        "Time (ms)\tSignal\n",
        "# Time [ms]\tSignal\n",
        "Title\nTime\tSignal\nms\tV\n",
        '"TIME/ms"\tb\n',
    ],
)
@pytest.mark.parametrize("separator", ["\t", " ", ","])
def test_columns_are_found_by_name_and_carry_their_unit(tmp_path, header, separator):
    (tmp_path / "a.txt").write_text((header + "0.5\t9\n1.5\t7\n").replace("\t", separator))
    reading = read_array(tmp_path / "a.txt", column="time")
    assert (reading.array.tolist(), reading.unit) == ([0.5, 1.5], "ms")


def test_a_bad_cell_spoils_only_its_column(read):
    assert read("a,b\n1,2\n3,oops\n5,6\n", column="a").tolist() == [1, 3, 5]


def test_a_changed_file_is_read_again_and_results_are_not_shared(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("1 2\n3 4\n")
    read_array(path, column=1).array[:] = 0
    assert read_array(path, column=1).array.tolist() == [1, 3]
    path.write_text("5 2\n3 44\n")
    assert read_array(path, column=1).array.tolist() == [5, 3]


def test_a_workbook_with_notes_a_title_and_an_offset_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Only notes"])
    sheet = book.create_sheet("Decay")
    for row in (["Sample 3"], [], [None, "t", "y"], [None, 1.234, "2,5"], [], [None, 2, "3,5"]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_array(tmp_path / "a.xlsx").array.tolist() == [[1.234, 2.5], [2, 3.5]]
    assert [entry.column for entry in list_contents(tmp_path / "a.xlsx")][-2:] == ["t", "y"]


def test_instrument_files_agree_with_numpy(shared):
    for name, options in {
        "bunter/CPMG_bunter.txt": {"skiprows": 168},
        "minispec/cpmg.dps": {},
        "berea/T1IRT2.dat": {"delimiter": ","},
    }.items():
        path = shared / "data" / name
        assert np.array_equal(read_array(path).array, np.loadtxt(path, **options))
