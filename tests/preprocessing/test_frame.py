"""Long tables, from pandas and from polars."""

import csv
import io
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from shapely import LineString, Point

from sktdtw.preprocessing import CurveImputer, curves_from_frame

SHIPS = Path(__file__).parents[3] / "shared" / "data" / "tables" / "ships.csv"
TABLE = "id,t,x,y\nb,3,1,10\na,2,2,20\nb,1,3,30\nc,0,4,40\nb,3,5,50\na,1,6,60\n"
EXPECTED = [("b", [[3, 30], [1, 10], [5, 50]]), ("a", [[6, 60], [2, 20]]), ("c", [[4, 40]])]


@pytest.fixture(params=[pd, pl], ids=["pandas", "polars"])
def library(request):
    return request.param


@pytest.fixture
def read(library):
    return lambda text: library.read_csv(io.BytesIO(text.encode()))


def gather(frame, **names):
    curves, ids = curves_from_frame(
        frame, **{"id": "id", "coords": ["x", "y"], "time": "t"} | names
    )
    assert all(curve.dtype == np.float64 for curve in curves)
    return [(key, curve.tolist()) for key, curve in zip(ids.tolist(), curves, strict=True)]


def order_of(library, times):
    """The rows of one curve with these times, in the order that they come out."""
    frame = library.DataFrame({"id": [0] * len(times), "t": times, "x": list(range(len(times)))})
    return curves_from_frame(frame, id="id", coords="x", time="t")[0][0].ravel().tolist()


def test_curves_come_by_first_appearance_and_points_by_time(read):
    assert gather(read(TABLE)) == EXPECTED


def test_without_times_rows_keep_their_order(read):
    assert gather(read(TABLE), time=None, coords=["y", "x"])[1] == ("a", [[20, 2], [60, 6]])


def test_equal_times_keep_their_order(library):
    times = np.random.default_rng(0).integers(0, 3, 500).tolist()
    assert order_of(library, times) == sorted(range(500), key=times.__getitem__)


@pytest.mark.parametrize("kind", [list, tuple, np.array])
def test_an_id_of_several_columns(read, kind):
    frame = read("who,trial,x\nb,1,0\na,1,1\nb,2,2\nb,1,3\na,2,4\n")
    assert gather(frame, id=kind(["who", "trial"]), coords="x", time=None) == [
        (("b", 1), [[0], [3]]),
        (("a", 1), [[1]]),
        (("b", 2), [[2]]),
        (("a", 2), [[4]]),
    ]


def test_ids_look_up_labels():
    days = pd.to_datetime(["2021-01-02", "2021-01-01", "2021-01-02"]).as_unit("ns")
    frame = pd.DataFrame({"who": list("bab"), "day": days, "x": [0, 1, 2], "label": [7, 8, 7]})
    frame["local"] = days.tz_localize("Asia/Tokyo")
    for key in "who", "day", ["who", "day"], "local", ["who", "local"]:
        _, ids = curves_from_frame(frame, id=key, coords="x")
        assert frame.groupby(key)["label"].first().loc[ids].tolist() == [7, 8]


def test_ids_keep_their_time_zone_in_polars():
    frame = pl.DataFrame({"id": [datetime(2021, 1, 2, tzinfo=UTC)], "x": [0]})
    assert gather(frame, coords="x", time=None)[0][0] == datetime(2021, 1, 2, tzinfo=UTC)


def test_ids_with_a_fraction_may_have_merged(read):
    with pytest.warns(UserWarning, match=r"'id' has ids with a fraction, such as 2\.1\..*as text"):
        assert len(gather(read("id,t,x,y\n2.1,0,0,0\n2.10,0,1,1\n"))) == 1
    assert len(gather(read("id,t,x,y\n2.0,0,0,0\n3.0,0,1,1\n"))) == 2


def test_levels_of_the_index_count_as_columns():
    frame = pd.read_csv(io.StringIO(TABLE))
    for indexed in (
        frame.set_index("id"),
        frame.set_index(["id", "t"]),
        frame.set_index("t", drop=False),
    ):
        assert gather(indexed) == EXPECTED
    unnamed = frame.set_index(["id", "t"]).rename_axis([None, None])
    assert gather(unnamed, id="level_0", time="level_1") == EXPECTED


def test_a_column_of_points():
    frame = pd.read_csv(io.StringIO(TABLE))
    pairs = frame[["x", "y"]].to_numpy().tolist()
    assert (
        gather(pl.read_csv(TABLE.encode()).with_columns(at=pl.Series(pairs)), coords="at")
        == EXPECTED
    )
    frame["at"] = list(map(Point, pairs))
    assert gather(frame, coords="at") == EXPECTED
    assert gather(frame, coords=["at", "t"])[2] == ("c", [[4, 40, 0]])
    for cell, message in [
        (None, "a missing value"),
        (Point(), "a missing value"),
        (Point(1, 2, 3), r"\(1.0, 2.0, 3.0\)"),
        (LineString(pairs), "<LINESTRING.*"),
    ]:
        frame.loc[4, "at"] = cell
        with pytest.raises(ValueError, match=f"Column 'at' has {message} in row 4"):
            gather(frame, coords="at")


def test_a_column_of_a_type_that_numpy_lacks():
    frame = pl.read_csv(f"{TABLE},,,\n".encode())
    assert gather(frame.with_columns(unused=pl.col("x").cast(pl.Int128))) == EXPECTED
    assert gather(frame.cast({"x": pl.Int128, "t": pl.Int128})) == EXPECTED


@pytest.mark.parametrize(
    "clock",
    [
        ["23:59:40", "23:59:50", "00:00:00"],
        [time(0), time(23, 59, 50), time(23, 59, 40)],
        ["17:00", "17:01", "17:02", "08:00", "08:01"],
    ],
)
def test_clock_times_that_pass_midnight(library, clock):
    with pytest.warns(UserWarning, match=r"Column 't' .*midnight.*time=\['day', 't'\]"):
        order_of(library, clock)


def test_clock_times_of_one_day_raise_no_alarm(read):
    text = "id,t,x,y\na,06:00,0,0\nb,00:10,0,0\na,23:00,1,1\nb,00:05,1,1\n"
    assert gather(read(text)) == [("a", [[0, 0], [1, 1]]), ("b", [[1, 1], [0, 0]])]
    assert gather(read("id,t,x,y\na,06:00,0,0\n")) == [("a", [[0, 0]])]


def test_several_time_columns_order_by_the_first_and_then_the_next(read):
    frame = read(
        "id,day,clock,x\na,2022-05-07,00:00:00,2\na,2022-05-06,23:59:50,1\na,2022-05-06,23:59:40,0\n"
    )
    assert gather(frame, coords="x", time=["day", "clock"]) == [("a", [[0], [1], [2]])]


def test_missing_coordinates_can_be_left_for_the_imputer(read):
    frame = read("id,t,x,y,z\na,2,4,8,\n,,,,\na,1,,NaN,\na,0,0,2,\n")
    with pytest.raises(ValueError, match=r"'x' has a missing .* row 2 .*allow_missing.*Imputer"):
        gather(frame)
    curves, _ = curves_from_frame(frame, id="id", coords=["x", "y"], time="t", allow_missing=True)
    assert CurveImputer().transform(curves).tolist() == [[[0, 2], [2, 5], [4, 8]]]
    assert np.isnan(gather(frame, coords="z", allow_missing=True)[0][1]).all()
    with pytest.raises(ValueError, match="Column 'x' has a missing value in row 2"):
        gather(frame, time="x", allow_missing=True)


MOMENTS = [datetime(2021, 10, 2, 9), datetime(2020, 12, 31, 23, 30), datetime(2021, 9, 10, 10)]
TIMES = {
    "integers": [100, -5, 20],
    "floats": [1e2, -0.5, 20.25],
    "integers beyond float precision": [2**62 + 2, 2**62, 2**62 + 1],
    "decimals": [Decimal("100.0"), Decimal("3.5"), Decimal("20.0")],
    "datetimes": MOMENTS,
    "datetimes with a zone": [moment.replace(tzinfo=UTC) for moment in MOMENTS],
    "dates": [moment.date() for moment in MOMENTS],
    "durations": [timedelta(days=1), timedelta(seconds=-1), timedelta(hours=2)],
    "times of day": [time(13), time(1, 30), time(2)],
    "text": [moment.isoformat() for moment in MOMENTS],
    "text in mixed forms": ["20210304T1000", " 2021-03-04 ", "2021-03-04 09:59:59,5"],
    "text with offsets": ["2021-10-31T02:10+01:00", "2021-10-31T02:30+02:00", "2021-10-31T01:00Z"],
    "text with nanoseconds": [f"2021-03-04T10:00:00.00000000{digit}" for digit in "312"],
    "text of weeks": ["2021-W10-1", "2021-03-01", "2021-W09-7"],
    "text of months": ["2021-10", "2020-12", "2021-09"],
    "text of times of day": ["13:00", "01:30:00.5", "02:00:00"],
    "text with slashes": ["2022/10/6 8:00", "2022/05/06 08:00", "2022/5/6 10:00:01"],
    "text with dots": ["2022.10.06", "2022.5.6", "2022.05.10"],
    "text in UTC": [
        "2022-05-06 10:00 UTC",
        "2022-05-06 11:00:00 +0300",
        "2022-05-06 9:00:00.5 GMT",
    ],
    "text of days in UTC": ["2022-05-07 UTC", "2022/5/6 UTC", "2022-05-06T01:00Z"],
    "text of short clock times": ["10:00", "8:30", "9:00:00"],
    "text of distant years": ["9999-12-31", "0001-01-01", "2021-01-01"],
}


@pytest.mark.parametrize("kind", TIMES)
def test_every_kind_of_time_gives_the_same_order(library, kind):
    assert order_of(library, TIMES[kind]) == [1, 2, 0]


def test_times_that_only_pandas_holds():
    offsets = [
        datetime(2021, 1, 1, 12, tzinfo=timezone(timedelta(hours=hours))) for hours in (-3, 5, 0)
    ]
    for times in (
        pd.PeriodIndex(["2021Q3", "2020Q4", "2021Q1"], freq="Q"),
        pd.Series(offsets, dtype=object),
        pd.Series([pd.Timestamp(nanoseconds) for nanoseconds in (3, 1, 2)], dtype=object),
        pd.Series([date(2021, 1, 2), datetime(2021, 1, 1, 5), "2021-01-01T06"], dtype=object),
        pd.Categorical(TIMES["text"], categories=TIMES["text"]),
        # The clocks go back in between, so local time reads 02:10, 02:30, 02:00.
        pd.to_datetime(TIMES["text with offsets"], format="ISO8601", utc=True).tz_convert("CET"),
    ):
        assert order_of(pd, times) == [1, 2, 0]


@pytest.mark.parametrize(
    "text", ["3/4/2021", "04.03.2021", "4 Mar 2021", "2021-13-01", "10", "1601011200123", "1:05 PM"]
)
def test_other_text_is_never_sorted_as_text(library, text):
    with pytest.raises(ValueError, match=rf"Column 't' has '{text}' in row 1 .*ISO 8601"):
        order_of(library, ["2021-03-04", text])


@pytest.mark.parametrize("other", ["2021-03-04T10:00Z", "10:00"])
def test_times_that_cannot_be_compared(library, other):
    with pytest.raises(ValueError, match=r"Column 't' .* row 1 .*Row 0 has a date without a"):
        order_of(library, ["2021-03-04T10:00", other])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ('b,1,"1,5",30', r"Column 'x' has text, '1,5', in row 2 .*decimal"),
        ("b,1,3,#DIV/0!", r"Column 'y' has text, '#DIV/0!', in row 2"),
        ("b,1,inf,30", r"Column 'x' has an infinite value in row 2"),
        ("b,inf,3,30", r"Column 't' has an infinite time in row 2"),
        ("b,1,NaN,30", r"Column 'x' has a missing value in row 2"),
        ("b,1,3,", r"Column 'y' has a missing value in row 2"),
        ("b,,3,30", r"Column 't' has a missing value in row 2"),
        (",1,3,30", r"Column 'id' has a missing value in row 2"),
        ("  ,1,3,30", r"Column 'id' has a missing value in row 2"),
        ("b ,1,3,30", r"Column 'id' has the id 'b ' in row 2 .*Row 0 has 'b'"),
        ("\ufeffb,1,3,30", r"Column 'id' has the id '\\ufeffb' in row 2 .*Row 0 has 'b'"),
        ("id,t,x,y", r"Column 'x' has text, 'x', in row 2"),
    ],
)
def test_a_bad_cell_is_named_by_column_and_row(read, row, message):
    with pytest.raises(ValueError, match=message):
        gather(read(TABLE.replace("b,1,3,30", row)))


@pytest.mark.parametrize(
    ("values", "message"),
    [(["1.5", "2"], r"text, '1.5', in row 0 .*convert"), (MOMENTS[:2], "real numbers")],
)
def test_coordinates_must_be_numbers(library, values, message):
    with pytest.raises(ValueError, match=f"Column 'x' has .*{message}"):
        curves_from_frame(library.DataFrame({"id": [0, 0], "x": values}), id="id", coords="x")


def test_ids_that_a_reader_may_have_merged_or_split():
    for ids, message in [
        ([1, "1"], "differs only in"),
        (["Zo\xeb", "Zoe\u0308"], "differs only in"),
        ([1.0, float(2**53 + 1)], "too large for a float"),
        ([[1], [2]], "single value"),
    ]:
        with pytest.raises(ValueError, match=f"Column 'id' .*{message}"):
            curves_from_frame(pd.DataFrame({"id": ids, "x": [0, 1]}), id="id", coords="x")


def test_wholly_empty_rows_are_skipped_but_counted(read):
    text = TABLE.replace("a,2,2,20", ",,,\na,2,2,20") + ",,,\n ,,,\n"
    assert gather(read(text)) == EXPECTED
    with pytest.raises(ValueError, match="Column 'y' has a missing value in row 3"):
        gather(read(text.replace(",30", ",")))


def test_a_row_with_any_value_is_not_empty(read):
    with pytest.raises(ValueError, match="Column 'id' has a missing value in row 1"):
        gather(read("id,t,x,y,note\na,0,0,0,\n,,,,lost\n"))


def test_an_empty_row_does_not_round_large_ids():
    ids = [2**60, None, 2**60 + 1]
    for frame in (
        pl.DataFrame({"id": ids, "x": [0, None, 1]}),
        pd.DataFrame({"id": pd.array(ids, "Int64"), "x": pd.array([0, None, 1], "Float64")}),
    ):
        assert gather(frame, coords="x", time=None) == [(2**60, [[0]]), (2**60 + 1, [[1]])]


def test_column_types():
    frame = pd.read_csv(io.StringIO(TABLE))
    narrow = frame.astype({"id": "category", "t": "uint8", "x": "float32", "y": "int16"})
    types = {"id": pl.Categorical, "t": pl.UInt8, "x": pl.Decimal(5, 1), "y": pl.Float32}
    for typed in narrow, frame.convert_dtypes(), pl.read_csv(TABLE.encode()).cast(types):
        assert gather(typed) == EXPECTED


def test_a_frame_is_read_by_position_and_left_alone():
    frame = pd.read_csv(io.StringIO(TABLE), dtype={"x": float}).set_axis([5, 5, 0, 9, 1, 1])
    before = frame.copy()
    assert gather(frame) == EXPECTED
    curves_from_frame(frame, id="id", coords="x")[0][0][:] = -1
    pd.testing.assert_frame_equal(frame, before)


def test_column_names_need_not_be_text():
    frame = pd.read_csv(io.StringIO(TABLE))
    assert gather(frame.set_axis(range(4), axis=1), id=0, time=1, coords=[2, 3]) == EXPECTED
    frame.columns = pd.MultiIndex.from_product([["pen"], frame.columns])
    names = {"id": ("pen", "id"), "time": ("pen", "t"), "coords": [("pen", "x"), ("pen", "y")]}
    assert gather(frame, **names) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("y", "z"), r"coords names the column 'y', .* only 'id', 't', 'x', 'z'"),
        (TABLE.upper(), "Did you mean 'ID'"),
        (TABLE.replace(",t,", ", t,"), "time names the column 't'.*Did you mean ' t'"),
        (TABLE.replace(",", ";"), "wrong separator"),
        ("\xef\xbb\xbf" + TABLE, "wrong encoding"),
        ("Report,,,\n" + TABLE, "which line was read as its header"),
        ("id,t,x,y\n", "frame is empty"),
        ("id,t,x,y\n,,,\n", "frame is empty"),
    ],
)
def test_a_misread_file_is_explained(read, text, message):
    with pytest.raises(ValueError, match=message):
        gather(read(text))


def test_bad_arguments():
    frame = pd.read_csv(io.StringIO(TABLE))
    for given, names, message in [
        (frame, {"coords": []}, "coords must be a column name or a list"),
        (frame, {"coords": {"x", "y"}}, "coords must be a column name or a list"),
        (frame, {"coords": ["x", "x"]}, "'x' more than once"),
        (frame, {"allow_missing": "no"}, "allow_missing must be True or False"),
        (frame, {"id": None}, "id names the column None"),
        (pd.concat([frame, frame["x"]], axis=1), {}, "2 columns named 'x'"),
    ]:
        with pytest.raises(ValueError, match=message):
            gather(given, **names)
    for given in "points.csv", frame.to_numpy(), frame["x"]:
        with pytest.raises(TypeError, match="must be a pandas or polars DataFrame"):
            gather(given)
    with pytest.raises(TypeError, match=r"collect\(\)"):
        gather(pl.read_csv(TABLE.encode()).lazy())


@pytest.mark.skipif(not SHIPS.exists(), reason="the ship positions are not distributed")
def test_real_ship_positions(library):
    expected = defaultdict(list)
    with SHIPS.open(newline="") as file:
        for row in csv.DictReader(file):
            expected[int(row["id"])].append(row)
    curves, ids = curves_from_frame(
        library.read_csv(SHIPS), id="id", coords=["LON", "LAT"], time="BaseDateTime"
    )
    assert ids.tolist() == list(expected)
    for curve, rows in zip(curves, expected.values(), strict=True):
        rows.sort(key=lambda row: datetime.fromisoformat(row["BaseDateTime"]))
        assert_array_equal(curve, [(float(row["LON"]), float(row["LAT"])) for row in rows])


@pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])
def test_a_row_of_totals_is_doubted(library):
    frame = library.DataFrame({"id": ["a", "a", "b", "Total"], "x": [1.5, 2, 4, 7.5]})
    with pytest.warns(UserWarning, match=r"Row 3 .*'Total'.*frame\[:3\]"):
        curves_from_frame(frame, id="id", coords="x")
    assert curves_from_frame(frame[:3], id="id", coords="x")[1].tolist() == ["a", "b"]
    for x in [1.5, 2, 4, 7.0], [0, 0, 0, 0]:
        other = library.DataFrame({"id": ["a", "a", "b", "c"], "x": x})
        assert len(curves_from_frame(other, id="id", coords="x")[0]) == 3


def test_colour_codes_do_not_split_a_curve():
    frame = pd.DataFrame({"id": ["\x1b[32mpen\x1b[0m", "pen"], "x": [0, 1]})
    with pytest.raises(ValueError, match="invisible characters"):
        curves_from_frame(frame, id="id", coords="x")
