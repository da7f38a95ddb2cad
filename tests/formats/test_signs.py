"""The signs against a fallback, and tables that show none of them."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from ammd_opt import InputError
from ammd_opt.api.inputs import input_space
from tests.formats.reading import MATRIX, coordinates, distances, labelled, noticed, stated, table

SPECTRA = np.random.default_rng(0).uniform(0.2, 0.9, (7, 14)).round(4)
AXES = {
    "nanometres": np.arange(1100, 1128, 2),
    "falling wavenumbers": (1e7 / np.arange(1100, 1128, 2)).round(2),
    "a band left out": np.r_[1300:1307, 1450:1457],
    "micrometres": np.linspace(2.5, 3.8, 14).round(1),
    "chemical shifts": np.linspace(1.4, 0.1, 14).round(1),
    "satellite bands": [443, 490, 560, 665, 705, 740, 783, 842, 865, 945, 1375, 1610, 2190, 2250],
}


@pytest.mark.parametrize("lead", [[], ["Sample Name"], ["leaf", "Device"]])
@pytest.mark.parametrize("axis", AXES)
def test_a_header_of_wavelengths(load, axis, lead):
    rows = [[f"s{at}", "probe"][: len(lead)] + row for at, row in enumerate(SPECTRA.tolist())]
    text = table([[*lead, *AXES[axis]], *rows])
    assert coordinates(load(text)) == SPECTRA.tolist()
    assert coordinates(load(text.replace(",", ";").replace(".", ","))) == SPECTRA.tolist()
    assert coordinates(load(table(rows))) == SPECTRA.tolist()


def test_wavelengths_with_their_thousands_grouped(load):
    header = [f"{value:,.1f}" for value in AXES["nanometres"]]
    assert (
        coordinates(load(table([header, *SPECTRA.tolist()], "\t"), decimal=".")) == SPECTRA.tolist()
    )


def test_counts_in_the_range_of_their_wavelengths(load):
    counts = (SPECTRA * 3000).astype(int).tolist()
    assert coordinates(load("Run 7, second day\n" + table([AXES["nanometres"], *counts]))) == counts


@pytest.mark.parametrize(
    "rows",
    [
        np.arange(70.0).reshape(5, 14)[::-1] + 0.5,
        np.sort(SPECTRA),
        np.array([[100, 200, 300.5], [1, 2, 1], [2, 1, 2], [3, 1, 0], [5, 5, 5]]),
    ],
)
def test_a_first_row_that_climbs_may_be_data(load, rows):
    assert coordinates(load(table(rows.tolist()))) == rows.tolist()


def test_the_first_row_of_a_matrix_may_climb(load):
    line = np.abs(np.subtract.outer(*[np.arange(14) * 2.5] * 2))
    assert distances(load(table(line.tolist()))) == line.tolist()


def test_ranges_and_ignored_columns(load, tmp_path):
    frame = pd.DataFrame(SPECTRA, columns=[f"nm{at}" for at in range(900, 914)])
    text = frame.assign(octane=np.arange(80.5, 87.5)).to_csv(index=False)
    assert noticed(load(text), "'octane' is measured too; --columns nm900:nm913")
    assert coordinates(load(text, columns="nm900:nm913")) == SPECTRA.tolist()
    assert coordinates(load(text, ignore="nm902:octane")) == SPECTRA[:, :2].tolist()
    picked = load(text, columns="nm900:nm902,nm913", ignore="nm901")
    assert coordinates(picked) == SPECTRA[:, [0, 2, 13]].tolist()
    with pytest.raises(InputError, match="Did you mean 'nm913'"):
        load(text, columns="nm900:nm9013")
    assert coordinates(load("a,b,a:b\n1,2,3.5\n4,5,6\n", columns="a:b")) == [[3.5], [6]]


def test_the_flag_ignore_is_strict(tmp_path):
    (path := tmp_path / "cloud.csv").write_text("x,y,z\n1,2,3.5\n4,5,6\n")
    assert coordinates(input_space(path, ignore=["z"])) == [[1, 2], [4, 5]]
    assert coordinates(input_space(path, reserved=["z"])) == [[1, 2, 3.5], [4, 5, 6]]
    with pytest.raises(InputError, match="--ignore: there is no column 'zz'"):
        input_space(path, ignore=["zz"])


def test_spectra_in_columns(advised):
    text = table([["Wavelength", *"abcdefg"], *np.c_[AXES["nanometres"], SPECTRA.T].tolist()])
    assert coordinates(advised(text, "--label 'Wavelength'")) == SPECTRA.T.tolist()


def test_a_lone_number_beside_sequences_is_an_id(advised, load):
    rows = [["ACDEFGHIKLMNPQRS"[at:] + "WWWW", 4705 + 11 * at * at] for at in range(4)]
    assert coordinates(advised(table(rows), "--columns 2")) == [row[1:] for row in rows]
    assert coordinates(load("stop,metres\na,4705\nb,5200\nc,9000\n")) == [[4705], [5200], [9000]]


PLACES = [[-20.5, -47.25], [48.125, 11.5625], [-0.5, 100.75]]
WRITTEN = {
    "other names": "n,GPSLATITUDE,DECLONGITUDE\n1,-20.5,-47.25\n9,48.125,11.5625\n4,-.5,100.75",
    "twins": "INTPTLON,INTPTLAT,n\n-47.25,-20.5,1\n11.5625,48.125,9\n100.75,-.5,4",
    "Russian": "Широта,Долгота,n\n-20.5,-47.25,1\n48.125,11.5625,9\n-.5,100.75,4",
    "marks": "lat\tlon\n20°30'S\t47°15'00\"W\n48°07'30\"N\t11°33'45\"E\n0°30'S\t100°45'E",
    "no names": "47°15'W;20°30'S;1\n11°33.75'E;48°7.5'N;9\n100°45'E;0°30'S;4",
    "odd names": "a;b\nS 20 30;W 47 15\nN 48 07 30;E 11 33 45\nS 0 30;E 100 45",
    "WGS 84": "X_WGS84,Y_WGS84,n\n-47.25,-20.5,1\n11.5625,48.125,9\n100.75,-.5,4",
    "run together": "lat,lon\n203000S,0471500W\n4807.5N,01133.75E\n0030S,1004500.0E",
    "one, run together": "n,at\n1,203000S 0471500W\n9,480730N 0113345E\n4,003000S 1004500E",
    "signs": "lat,lon\n-20:30:00,-47:15\n48d07m30s,11d33m45s\n-0:30,100.75°",
    "hemispheres": "lat,lon\n20.5S,47.25 W\n48.125N,11.5625e\n0.5s,100.75E",
    "columns": "lat_deg,lat_min,lon_deg,lon_min\n-20,30,-47,15\n48,7.5,11,33.75\n-0,30,100,45",
    "plain columns": "lat,min,sec,NS,long,min,sec,EW\n"
    "20,30,0,S,47,15,0,W\n48,7,30,N,11,33,45,E\n0,30,,S,100,45,,E",
    "a column of sides": "lat,lon,latRef,lonRef\n20.5,47.25,S,W\n48.125,11.5625,N,E\n.5,100.75,S,E",
    "marks and sides": "lat;NS;lon;EW\n20°30';S;47°15';W\n48°7.5';N;11°33.75';E\n0°30';S;100.75;E",
    "exponents": "DECLAT,DECLON\n-2.05E+01,-4.725E+01\n4.8125E+01,1.15625E+01\n-5E-01,1.0075E+02",
    "one cell": 'n,where\n1,"(-20.500, -47.250)"\n9,"(48.125, 11.5625)"\n4,"(-0.500, 100.750)"',
    "longitude first": "n;lonlat\n1;-47.25 -20.5\n9;11.5625 48.125\n4;100.75 -0.5",
    "one, with marks": "n\twhere\n1\t20°30'S 47°15'W\n9\t11°33.75'E, 48°7.5'N\n4\t0°30'S 100°45'E",
    "JSON": "["
    + ",".join(f'{{"n": {x}, "at": {{"lng": {x}, "lat": {y}}}}}' for y, x in PLACES)
    + "]",
}


@pytest.mark.parametrize("kind", WRITTEN)
def test_degrees_as_people_write_them(load, kind):
    space = load(WRITTEN[kind])
    assert space.unit == "km" and np.allclose(coordinates(space), PLACES, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("plat,plon\n950,1.5\n700,2\n20,3\n", [[950, 1.5], [700, 2], [20, 3]]),
        ("lat,lon,size\n1.5,2,S\n3,4,S\n", [[1.5, 2], [3, 4]]),
        ("lat,lon,lat_min,lon_min\n1.5,2.5,1,2\n3.5,4.5,3,4\n", [[1.5, 2.5], [3.5, 4.5]]),
        ("row,seat,a,b\nN1,W2,1.5,2\nS2,E1,3,4\nN3,E2,5,1\n", [[1.5, 2], [3, 4], [5, 1]]),
    ],
)
def test_what_only_looks_like_degrees(load, text, expected):
    assert coordinates(load(text)) == expected


def test_faulty_degrees_are_named(refusal, advised):
    assert "line 2, column 'lat'" in refusal("lat,lon\n47°15'W,20°30'S\n11°33'E,48°7'N\n")
    assert "line 3, column 'lat'" in refusal("lat,lon\n20°30'S,47°15'W\n48°75'N,11°33'E\n")
    listed = 'a,b,location\n1,2.5,"[48.1, 11.5]"\n3,4,"[52.5, 13.4]"\n5,1,"[50.9, 6.9]"\n'
    assert coordinates(advised(listed, "--columns location --metric haversine"))[0] == [48.1, 11.5]


@pytest.mark.parametrize("labels", [["Mill", "007", "NA", "Quay"], [101, 205, 7, 33]])
@pytest.mark.parametrize("gap", ["", "\n"])
def test_a_title_with_a_comma(load, labels, gap):
    space = load(f"Walking times (min), in spring\n{gap}" + table(labelled(MATRIX, labels)))
    assert (space.labels, distances(space)) == (list(map(str, labels)), MATRIX)
    assert stated(space, ", in min")


def test_labels_like_numbers_in_the_last_column(load):
    rows = labelled(MATRIX, ["Mill", "007", "NA", "Quay"])
    assert distances(load(table([row[::-1] for row in rows]))) == MATRIX


def test_a_semicolon_in_every_row_between_tabs(load):
    rows = [["x", "y", "site", "issue"], *([at, 2, "a," * at, "A;B"] for at in range(4))]
    assert coordinates(load(table(rows, "\t"))) == [[at, 2] for at in range(4)]


@pytest.mark.parametrize("from_1904", [False, True])
def test_durations_of_many_days(load, refusal, from_1904):
    def workbook(days):
        content = io.BytesIO()
        with xlsxwriter.Workbook(content, {"date_1904": from_1904}) as book:
            sheet = book.add_worksheet()
            for at, row in enumerate(labelled(days, "ABC")):
                sheet.write_row(at, 0, row, book.add_format({"num_format": "h:mm:ss"}))
        return content.getvalue()

    days = np.array([[0, 0.5, 1], [38.25, 0, 61.5], [400, 58.75, 0]])
    assert distances(load(workbook(days.tolist()))) == (1440 * days).tolist()
    if not from_1904:
        assert "cell C2 may be 59 or 60 days" in refusal(workbook((days % 2 * 120).tolist()))


def test_old_dates_stay_dates(load):
    content, dates = io.BytesIO(), [datetime.date(1901, 5, 1), datetime.date(1987, 1, 2)]
    pd.DataFrame({"lat": [1, 2], "lon": [3, 4], "seen": dates}).to_excel(content, index=False)
    assert load(content.getvalue()).columns["seen"] == ["1901-05-01", "1987-01-02"]
