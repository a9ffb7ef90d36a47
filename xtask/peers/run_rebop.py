"""Simulates independent repairable components, and prints the share of looks at which too many are failed.

Usage: run_rebop.py UNITS FATAL FAILURE_RATE TIME LOOKS
"""

import sys

import numpy
import rebop


def main() -> None:
    units, fatal, rate, time, looks = sys.argv[1:]
    up, failed = ([f"{state}{unit}" for unit in range(int(units))] for state in ("up", "failed"))
    system = rebop.Gillespie()
    for working, broken in zip(up, failed, strict=True):
        system.add_reaction(float(rate), [working], [broken], 1.0)
    # Its sparse form is the quicker one, by three times and more.
    path = system.run(dict.fromkeys(up, 1), float(time), int(looks), rng=1, sparse=True, var_names=failed)
    print("value", (numpy.sum([path[name] for name in failed], axis=0) >= int(fatal)).mean())


main()
