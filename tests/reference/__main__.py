"""Prints the tables of tests/known_values.py afresh: `python -m tests.reference [TABLE ...]`."""

import sys

from tests.reference.tables import TABLES

if __name__ == "__main__":
    for table in sys.argv[1:] or TABLES:
        compute, keys = TABLES[table]
        print(f"{table} = {{")
        for key in keys:
            print(f"    {key}: {compute(key)},", flush=True)
        print("}")
