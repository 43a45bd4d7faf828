"""Runs the command line, as `python -m forewave`."""

from forewave.commands import main

main()
