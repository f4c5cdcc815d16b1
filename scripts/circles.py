#!/usr/bin/env python3
"""Fails on a circle among the workspace's crates or among one crate's modules, and on a service
other than cli that depends on another.

    scripts/circles.py [CRATE_FOLDER...]     from the workspace's root; by default, every crate

A file uses another if it names something that is defined there, by whatever re-exports. `mod x;`,
`pub use`, comments and whatever is under `#[cfg(test)]` are no uses. Two sibling modules use each
other if any files inside them do.
"""

from __future__ import annotations

import re
import sys
import tomllib
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

Names = tuple[str, ...]
# Who uses whom, and by which names.
Graph = defaultdict[str, defaultdict[str, set[str]]]

TOKEN = re.compile(
    r"""//[^\n]* | /\*.*?\*/                                      # comments
      | b?r(?P<hashes>\#*)".*?"(?P=hashes) | "(?:\\.|[^"\\])*"    # strings
      | '(?:\\.[^']*|[^'\\])'                                     # characters
      | (?P<code>\#\[cfg\((?:all\()?test\b[^\]]*\] | '?\w+ | :: | \.\. | \S)""",
    re.VERBOSE | re.DOTALL,
)
DEFINERS = {"const", "enum", "fn", "static", "struct", "trait", "type", "union"}


@dataclass(eq=False)
class Module:
    """What one module declares and names. One that is written inline has its parent's file."""

    file: Path
    path: Names = ()
    parent: Module | None = None
    children: dict[str, Module] = field(default_factory=dict)
    imports: dict[str, Names] = field(default_factory=dict)
    globs: list[Names] = field(default_factory=list)
    defined: set[str] = field(default_factory=set)
    named: set[Names] = field(default_factory=set)

    def family(self) -> Iterator[Module]:
        yield self
        for child in self.children.values():
            yield from child.family()


def tokens_of(file: Path) -> deque[str]:
    return deque(found["code"] for found in TOKEN.finditer(file.read_text()) if found["code"])


def take_item(tokens: deque[str]) -> deque[str]:
    """Takes the tokens up to the end of a block, a statement or a field."""
    taken: deque[str] = deque()
    depth = 0
    while tokens and (depth or tokens[0] != "}"):
        taken.append(token := tokens.popleft())
        depth += (token in "([{") - (token in ")]}")
        if depth == 0 and token in "};,":
            break
    return taken


def take_imports(tokens: deque[str], path: Names = ()) -> Iterator[tuple[str, Names]]:
    """Takes what follows `use`, and gives each name that it brings in, with its path."""
    while tokens[0] not in ("{", "}", ",", ";", "as"):
        if (token := tokens.popleft()) != "::" and not (path and token == "self"):
            path += (token,)
    if tokens[0] == "{":
        while tokens.popleft() != "}":
            if tokens[0] != "}":
                yield from take_imports(tokens, path)
    elif tokens[0] == "as":
        tokens.popleft()
        yield tokens.popleft(), path
    else:
        yield path[-1], path


def read(module: Module, tokens: deque[str], folder: Path) -> Module:
    """Fills in a module from its tokens. Its children's files are in `folder`."""
    previous = ""
    while tokens:
        token = tokens.popleft()
        if token.startswith("#[cfg"):
            take_item(tokens)
        elif token == "pub" and tokens[0] == "(":
            while tokens.popleft() != ")":
                pass
        elif token == "mod":
            name = tokens.popleft()
            file, body = module.file, take_item(tokens)
            if body[0] == ";":
                file = folder / f"{name}.rs"
                file = file if file.exists() else folder / name / "mod.rs"
                body = tokens_of(file)
            child = Module(file, (*module.path, name), module)
            module.children[name] = read(child, body, folder / name)
        elif token == "use" and tokens[0] != "<":
            for name, path in take_imports(tokens):
                if name == "*":
                    module.globs.append(path[:-1])
                else:
                    module.imports[name] = path
                if previous != "pub" and name != "*":
                    module.named.add(path)
        elif previous in DEFINERS:
            module.defined.add(token)
        elif token.isidentifier() and previous not in (".", "::"):
            path = (token,)
            while len(tokens) > 1 and tokens[0] == "::" and tokens[1].isidentifier():
                tokens.popleft()
                path += (tokens.popleft(),)
            module.named.add(path)
        previous = token
    return module


def resolve(
    module: Module, path: Names, followed: frozenset[tuple[Module, str]] = frozenset()
) -> tuple[Module, str] | None:
    """The module that defines what `path` names, and its name there.

    None for a module itself, and for what was imported from another crate.
    """
    if not path:
        return None
    name, rest = path[0], path[1:]
    if module.parent and name in ("crate", "super"):
        return resolve(module.parent, path if name == "crate" else rest, followed)
    if name in ("crate", "self"):
        return resolve(module, rest, followed)
    # A module and a function may have one name. Only the module can have more after it.
    if name in module.children and (rest or name not in module.imports):
        return resolve(module.children[name], rest, followed)
    if (module, name) in followed:
        return None
    followed |= {(module, name)}
    if name in module.imports:
        found = resolve(module, module.imports[name] + rest, followed)
        return None if found and found[0] is module else found
    for glob in () if name in module.defined else module.globs:
        if glob[0] not in ("crate", "self", "super", *module.children):
            continue
        found = resolve(module, glob + path, followed)
        if found and found[1] in found[0].defined:
            return found
    return module, name


def new_graph() -> Graph:
    return defaultdict(lambda: defaultdict(set))


def circles(graph: Graph) -> Iterator[str]:
    """Describes the shortest circle through each node that is on one."""
    described = set()
    for start in sorted(graph):
        routes, reached = deque([[start]]), {start}
        while routes and start not in graph.get(routes[0][-1], ()):
            route = routes.popleft()
            onward = sorted(set(graph.get(route[-1], ())) - reached)
            reached.update(onward)
            routes.extend([*route, node] for node in onward)
        if routes and frozenset(routes[0]) not in described:
            described.add(frozenset(routes[0]))
            yield "A circle:" + "".join(
                f"\n  {user} uses {used}: {', '.join(sorted(graph[user][used]))}"
                for user, used in pairwise([*routes[0], start])
            )


def module_faults(root: Path) -> Iterator[str]:
    """The circles in the crate whose lib.rs or main.rs is `root`."""
    files, siblings = new_graph(), new_graph()
    for user in read(Module(root), tokens_of(root), root.parent).family():
        for used, name in filter(None, (resolve(user, path) for path in user.named)):
            if used.file == user.file:
                continue
            files[str(user.file)][str(used.file)].add(name)
            for depth, (ours, theirs) in enumerate(zip(user.path, used.path, strict=False)):
                if ours != theirs:
                    folder = root.parent.joinpath(*user.path[:depth])
                    siblings[str(folder / ours)][str(folder / theirs)].add(name)
                    break
    # A circle of files is mostly one of siblings too, and would be told twice.
    yield from list(circles(files)) or circles(siblings)


def crate_faults(folders: list[Path]) -> Iterator[str]:
    manifests = {folder: tomllib.loads((folder / "Cargo.toml").read_text()) for folder in folders}
    homes = {manifest["package"]["name"]: folder for folder, manifest in manifests.items()}
    crates = new_graph()
    for user, manifest in manifests.items():
        for table in (manifest, *manifest.get("target", {}).values()):
            for kind in ("dependencies", "dev-dependencies", "build-dependencies"):
                for used in (homes[name] for name in table.get(kind, ()) if name in homes):
                    crates[str(user)][str(used)].add(kind)
                    if user.parent.name == used.parent.name == "services" and user.name != "cli":
                        yield f"{user} depends on {used}, but only cli may depend on a service."
    yield from circles(crates)


def main() -> int:
    members = tomllib.loads(Path("Cargo.toml").read_text())["workspace"]["members"]
    manifests = (found for member in members for found in Path().glob(f"{member}/Cargo.toml"))
    workspace = [Path(), *sorted(manifest.parent for manifest in manifests)]
    folders = [Path(argument) for argument in sys.argv[1:]] or workspace
    faults = list(crate_faults(folders))
    for folder in folders:
        for root in (folder / "src/lib.rs", folder / "src/main.rs"):
            if root.exists():
                faults += module_faults(root)
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
