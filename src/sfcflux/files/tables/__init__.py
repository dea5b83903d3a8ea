"""Tables as people, loggers, networks and spreadsheets save them."""

from sfcflux.files.tables.excel import read_excel
from sfcflux.files.tables.reading import read_csv
from sfcflux.files.tables.smet import read_smet

__all__ = ["read_csv", "read_excel", "read_smet"]
