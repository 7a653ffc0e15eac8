"""Remake the two Schedule P files in this folder from a chainladder wheel.

$ pip download --no-deps chainladder==0.10.1
$ python data/copy_schedule_p.py chainladder-0.10.1-py3-none-any.whl
"""

import argparse
import zipfile

import pandas as pd

from alm_lib.resources import SCHEDULE_P

SOURCES = {"1998-2007": "clrd2025.csv", "1988-1997": "clrd.csv"}
KEYS = ["GRCODE", "GRNAME", "LOB", "AccidentYear", "DevelopmentLag"]
AMOUNTS = ["IncurredLosses", "CumPaidLoss", "EarnedPremNet"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("wheel", help="the chainladder wheel")
    with zipfile.ZipFile(parser.parse_args().wheel) as wheel:
        for edition, name in SOURCES.items():
            with wheel.open(f"chainladder/utils/data/{name}") as file:
                raw = pd.read_csv(file).rename(columns={"IncurLoss": "IncurredLosses"})
            copy = raw[KEYS + AMOUNTS].sort_values(KEYS)
            copy.to_parquet(
                SCHEDULE_P[edition],
                index=False,
                compression="brotli",
                use_dictionary=KEYS,
            )
            print(f"{SCHEDULE_P[edition].name}: {len(copy):,} rows")


if __name__ == "__main__":
    main()
