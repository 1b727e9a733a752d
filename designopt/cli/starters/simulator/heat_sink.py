"""A stand-in for your simulator: one design in on stdin, its responses out on stdout, both as JSON."""

import json
import math
import sys

SIDE, BASE, THICKNESS = 0.08, 0.004, 0.0012  # m
CONDUCTIVITY = 200  # W/(m K), of aluminium


def simulate(design: dict) -> dict:
    fins, height = design["fins"], design["height"] / 1000
    gap = (SIDE - fins * THICKNESS) / (fins - 1)
    convection = 25 * math.tanh(gap / 0.004)  # narrow gaps choke the air flow
    slenderness = height * math.sqrt(2 * convection / (CONDUCTIVITY * THICKNESS))
    efficiency = math.tanh(slenderness) / slenderness
    area = SIDE * (2 * fins * height * efficiency + (fins - 1) * gap)
    return {
        "temperature": design["air"] + design["power"] / (convection * area),
        "volume": SIDE * (SIDE * BASE + fins * THICKNESS * height),
    }


if __name__ == "__main__":
    json.dump(simulate(json.load(sys.stdin)), sys.stdout)
