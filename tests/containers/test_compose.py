"""The very commands of the Compose section of docs/deploying.md."""

import json
import re
import tempfile
import time
import urllib.parse

import yaml
from harness.engine import ROOT, Project, attempt, processor, run, until
from harness.web import request

SERVICES = ["intake", "hasher", "searcher", "collector", "decrypt"]


def documented_commands():
    """The section's blocks of commands."""
    section = (ROOT / "docs/deploying.md").read_text().split("\n## Compose\n")[1].split("\n## ")[0]
    return [block.splitlines() for block in re.findall(r"```sh\n(.*?)```", section, re.S)]


def adapt(file):
    """Changes the copy of the Compose file in the three ways that this machine calls for."""
    compose = yaml.safe_load(file.read_text())
    # Debian has no Grafana to make a stand-in from.
    del compose["services"]["grafana"]
    # Debian's own Prometheus, which scripts/test.sh installs, may have the usual port.
    compose["services"]["prometheus"]["ports"] = ["127.0.0.1::9090"]
    # The name of a container that isn't up yet would otherwise be asked of outside servers.
    for service in compose["services"].values():
        service["dns"] = "127.0.0.1"
    file.write_text(yaml.safe_dump(compose))


def write_sequences(folder):
    text = (ROOT / "services/cli/demo/excerpts.fasta").read_text()
    (folder / "sample.fasta").write_text("".join(text.splitlines(True)[:40]))
    (folder / "genomes").mkdir()
    for index, record in enumerate(text.split(">")[1:6]):
        (folder / f"genomes/{index}.fa").write_text(f">{record[:3000]}")


def assert_confined(project):
    containers = project.compose("ps", "--quiet", *SERVICES).split()
    assert len(containers) == 8
    for container in containers:
        status = run("docker", "exec", container, "cat", "/proc/1/status")
        for line in [r"Name:\tsigdb", r"Uid:(\t10001){4}", r"CapBnd:\t0+", r"NoNewPrivs:\t1"]:
            assert re.search(f"^{line}$", status, re.M), status
        # Anyone may write in this folder, unless the whole root is read-only.
        refusal = attempt("docker", "exec", container, "touch", "/var/tmp/probe").stderr
        assert "Read-only file system" in refusal


def prometheus(project):
    """A function that gives the values with which Prometheus answers a query."""
    address = project.compose("port", "prometheus", 9090).strip()

    def ask(query):
        answer = request(address, f"/api/v1/query?query={urllib.parse.quote(query)}").json()
        return [float(s["value"][1]) for s in answer["data"]["result"] if s["value"][1] != "NaN"]

    return ask


def test_the_documented_commands_end_in_right_scores_that_prometheus_sees(current, checkout):
    file = checkout / "deploy/compose.yaml"
    project = Project(file, current.path | {"SERVICES_IMAGE": "sigdb-test:compose"})
    shell = lambda line: run("bash", "-c", line, cwd=checkout, env=project.variables)  # noqa: E731
    (make_secrets, start, search), more = documented_commands()
    write_sequences(checkout)

    def local(database, options=""):
        """The scores from a copy of the containers' database, which has the same handles."""
        copy = tempfile.mkdtemp(dir=checkout.parent)
        project.compose("cp", f"intake:/var/lib/sigdb/databases/{database}", copy)
        return shell(f"sigdb search sample.fasta --db {copy}/{database} {options}")

    shell(make_secrets)
    assert "grafana" in project.compose("config", "--services").split()
    adapt(file)
    with project.removed_afterwards(checkout.parent / "log"):
        started = time.monotonic()
        shell(start)
        seconds = time.monotonic() - started
        assert shell(search) == local("demo")
        for command in more:
            shell(command)
        assert_confined(project)

        # A rate needs a sample from before the jobs.
        ask = prometheus(project)
        until("all eight are scraped", lambda: ask("sum(sigdb_ready)") == [8])
        for database, entries in [("demo", 12), ("genomes", 5)]:
            scores = shell(search.replace("demo", database) + " --format json")
            expected = local(database, "--format json")
            assert scores == expected and len(json.loads(scores)["matches"]) == entries

        # Entry n differs from the first at n of 200 loci.
        rows = [["isolate", *(f"locus{i}" for i in range(200))]]
        rows += [[f"e{n}", *[str(2 + n)] * n, *"1" * (200 - n)] for n in range(20)]
        for name, some in [("genomes/table.tsv", rows), ("row.tsv", rows[:2])]:
            (checkout / name).write_text("".join("\t".join(row) + "\n" for row in some))
        index = more[0].replace("index /genomes", "index /genomes/table.tsv")
        shell(index.replace("databases/genomes", "databases/table"))
        shell(f"{more[1]} --database table")
        outbreak = search.replace("sample.fasta", "row.tsv").replace("demo", "table")
        found = json.loads(shell(f"{outbreak} --format json"))["matches"]
        assert [match["allele_distance"] for match in found] == list(range(11))

        dashboard = json.loads((ROOT / "deploy/grafana/sigdb.json").read_text())
        queries = [t["expr"] for panel in dashboard["panels"] for t in panel.get("targets", [])]
        assert len(queries) > 10
        for query in queries:
            until(f"{query} has data", lambda query=query: ask(query))
        until("all entries are counted", lambda: ask("sum(sigdb_entries_scored_total)") == [49])
        print(f"\nWith the image built, all was healthy in {seconds:.0f} s, on {processor()}.")
        print(f"Prometheus answered all {len(queries)} of the dashboard's queries with data.")
