"""Prints Storm's value for each property of a JANI file, with its default sparse engine.

Usage: run_storm.py FILE
"""

import sys

import stormpy


def main() -> None:
    model, properties = stormpy.parse_jani_model(sys.argv[1])
    built = stormpy.build_model(model, properties)
    for each in properties:
        print("value", stormpy.model_checking(built, each).get_value(built.initial_states[0]))


main()
