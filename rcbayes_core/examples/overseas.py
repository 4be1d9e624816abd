"""The bundled table of many areas, sexes and years."""

from pathlib import Path

PATH = Path(__file__).parent / "bundled" / "australia-overseas.csv"
NAME = "Australia's overseas migration"
SOURCE = "Australian Bureau of Statistics (CC BY), through Wiśniowski and Raymer"
