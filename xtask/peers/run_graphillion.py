"""Prints the chance that two nodes of an edge list are cut apart.

Usage: run_graphillion.py FILE SOURCE TARGET LINK_FAILURE
"""

import csv
import sys

from graphillion import GraphSet


def main() -> None:
    with open(sys.argv[1], encoding="utf-8") as file:
        links = [(int(row[0]), int(row[1])) for row in csv.reader(file) if row[0].isdigit()]
    # Row by row, which keeps a grid's frontier narrow.
    GraphSet.set_universe(sorted(links), traversal="as-is")
    works = dict.fromkeys(GraphSet.universe(), 1 - float(sys.argv[4]))
    print("value", 1 - GraphSet.reliability(works, [int(sys.argv[2]), int(sys.argv[3])]))


main()
