"""`python -m ammd_opt` is the command `ammd-opt`."""

from ammd_opt.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
