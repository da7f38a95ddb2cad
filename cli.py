"""Run the command line from a checkout: `python cli.py exact instances/city.csv -k 6`."""

from ammd_opt.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
