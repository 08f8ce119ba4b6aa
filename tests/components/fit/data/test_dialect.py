import pytest

from components.fit.data.dialect import reading_keywords, reading_values


@pytest.mark.parametrize(
    ("typed", "codes"),
    [
        ("-999; n.d.", ["-999", "n.d."]),
        ("NA,999, not done;", ["NA", "999", "not done"]),
        ("999,888", ["999,888"]),  # which the reader parts
        ('""', [""]),
        ('"no, refused"; -99,9', ["no, refused", "-99,9"]),
    ],
)
def test_missing_codes_go_to_the_reader_and_back(typed, codes):
    read = reading_keywords(reading_values({}) | {"missing": typed})
    assert read == {"missing": codes}
    assert reading_keywords(reading_values(read)) == read
