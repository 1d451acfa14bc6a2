"""`python -m qmetts_pl` is the `qmetts-pl` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
