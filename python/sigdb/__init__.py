"""Search a private genomic database with an encrypted DNA query.

    import sigdb

    best = sigdb.search("sample.fasta", db="genomes/")[0]
    print(best.entry, best.ani)

The functions are named after the commands of `sigdb`, and their keywords after its flags. They
read and write the same files. docs/python.md, in the repository, is the manual.
"""

# The command starts through this package too, and would start half as fast if it imported what only
# the module needs, even `typing`. So that waits until one of its names is first used.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        # `from . import _inputs` asks here before it looks for a file.
        if name.startswith("_") and name not in ("__all__", "__version__"):
            raise AttributeError(name)
        public = import_module("._public", __name__)
        globals().update({each: getattr(public, each) for each in ["__all__", *public.__all__]})
        if name not in globals():
            raise AttributeError(f"module 'sigdb' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> object:
        return __getattr__("__all__")
