"""Tables as people save them: CSV, TSV, xlsx or a DataFrame, with one named route a row.

`read_table(path, [Column("drivers")])` gives the names and an array for each column asked for.
"""

from jitney.instances.table.body import Table
from jitney.instances.table.columns import Column, Kind
from jitney.instances.table.reader import read_table
from jitney.instances.table.writer import write_table

__all__ = ["Column", "Kind", "Table", "read_table", "write_table"]
