"""Tables as people, loggers, networks and spreadsheets save them."""

from sfcflux.files.csv.excel import read_excel
from sfcflux.files.csv.reading import read_csv
from sfcflux.files.csv.smet import read_smet

__all__ = ["read_csv", "read_excel", "read_smet"]
