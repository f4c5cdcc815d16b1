"""python-paillier's own command, as a module that `python -m` can run."""

from phe.command_line import cli

cli()
