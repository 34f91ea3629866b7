"""Run marketsim from a checkout: the same program as the installed `marketsim` command."""

from marketsim.cli import main

if __name__ == "__main__":
    main()
