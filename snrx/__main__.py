"""`python -m snrx` is the `snrx` command."""

from snrx.cli import main

main()
