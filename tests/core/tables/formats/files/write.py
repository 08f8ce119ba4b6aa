"""Write the files in this folder again."""

import ctypes
import os
import subprocess
import tempfile
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat

STUDY = pd.DataFrame(
    {
        "id": ["001", "001", "1", "1", "Zoë", "Zoë"],
        "arm": ["placebo"] * 2 + ["drug"] * 4,
        "day": [date(2024, 3, 4), date(2024, 4, 3)] * 3,
        "score": [1.234, 24.5, None, -3, 1250.75, 0.001],
    }
)


def write_workbooks():
    workbook = openpyxl.Workbook()
    sheet = workbook.active
    sheet.title = "Data"
    sheet.append([None, "Grip study"])
    sheet.append([])
    for row in [STUDY.columns, *STUDY.to_numpy()]:
        sheet.append([None, *row])
    sheet["E6"] = "=1/0"
    sheet.append([None, "Total", None, None, 1273.485])
    workbook.create_sheet("Read me")["A1"] = "The data are on the first sheet."
    workbook.save("openpyxl.xlsx")
    with tempfile.TemporaryDirectory() as folder:
        for target in ("xlsx", "xls", "ods", "csv:Text - txt - csv (StarCalc):59,34,76"):
            profile = f"-env:UserInstallation={Path(folder).as_uri()}"
            command = ["soffice", profile, "--headless", "--convert-to", target, "--outdir", folder]
            subprocess.run([*command, "openpyxl.xlsx"], check=True)
            suffix = target.partition(":")[0]
            Path(f"libreoffice.{suffix}").write_bytes(Path(folder, f"openpyxl.{suffix}").read_bytes())


def write_statistics_files():
    coded = STUDY.assign(arm=[1, 1, 2, 2, 2, 2])
    labels = {"arm": {1: "placebo", 2: "drug"}}
    pyreadstat.write_sav(
        coded.fillna({"score": 9998}),
        "pyreadstat.sav",
        variable_value_labels=labels,
        missing_ranges={"score": [{"lo": 9000, "hi": 9999}]},
    )
    pyreadstat.write_dta(coded, "pyreadstat.dta", variable_value_labels=labels)
    pyreadstat.write_por(STUDY.replace("Zoë", "Zoe"), "pyreadstat.por")
    pyreadstat.write_xport(STUDY, "pyreadstat.xpt", file_format_version=5)
    dated = coded.assign(day=pd.to_datetime(coded.day))
    dated.to_stata("pandas.dta", write_index=False, convert_dates={"day": "td"}, value_labels=labels)


def write_catalog():
    """pyreadstat has no function for this, but its library does."""
    library, pointer = ctypes.CDLL(pyreadstat._readstat_writer.__file__), ctypes.c_void_p
    library.readstat_writer_init.restype = library.readstat_add_label_set.restype = pointer
    written = bytearray()

    @ctypes.CFUNCTYPE(ctypes.c_ssize_t, pointer, ctypes.c_size_t, pointer)
    def collect(start, length, _):
        written.extend(ctypes.string_at(start, length))
        return length

    writer, doubles = pointer(library.readstat_writer_init()), 5
    library.readstat_set_data_writer(writer, collect)
    labels = pointer(library.readstat_add_label_set(writer, doubles, b"ARM"))
    library.readstat_label_double_value(labels, ctypes.c_double(1), b"placebo")
    library.readstat_label_double_value(labels, ctypes.c_double(2), b"drug")
    library.readstat_begin_writing_sas7bcat(writer, None)
    library.readstat_end_writing(writer)
    Path("readstat.sas7bcat").write_bytes(written)


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    write_workbooks()
    write_statistics_files()
    write_catalog()
    subprocess.run(["Rscript", "write.R"], check=True, env=os.environ | {"LC_ALL": "C.UTF-8"})
