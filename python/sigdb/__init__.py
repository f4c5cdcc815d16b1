"""Search a private genomic database with an encrypted DNA query.

    import sigdb

    best = sigdb.search("sample.fasta", db="genomes/")[0]
    print(best.entry, best.ani)

The functions are named after the commands of `sigdb`, and their keywords after its flags. They
read and write the same files. docs/python.md, in the repository, is the manual.
"""

from ._errors import Error, IncompleteError, Notice
from ._inputs import Inputs
from ._native import __version__
from ._owner import compare, index, info
from ._querier import Remote, decrypt, encrypt, keygen, search
from ._results import Match, Results

__all__ = [
    "Error",
    "IncompleteError",
    "Inputs",
    "Match",
    "Notice",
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
for _type in (Error, IncompleteError, Match, Notice, Remote, Results):
    _type.__module__ = __name__
