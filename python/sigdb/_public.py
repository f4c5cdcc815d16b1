"""Everything that `sigdb` exports."""

from ._errors import Error, IncompleteError, Notice
from ._inputs import Inputs
from ._native import __version__
from ._owner import compare, index, info
from ._querier import Remote, decrypt, encrypt, keygen, search
from ._results import Match, Outcome, Results

__all__ = [
    "Error",
    "IncompleteError",
    "Inputs",
    "Match",
    "Notice",
    "Outcome",
    "Remote",
    "Results",
    "__version__",
    "compare",
    "decrypt",
    "encrypt",
    "index",
    "info",
    "keygen",
    "search",
]

# Tracebacks and pickles then give these their public names.
for _type in (Error, IncompleteError, Match, Notice, Outcome, Remote, Results):
    _type.__module__ = "sigdb"
