"""The very arguments, variables and settings of the deployments run a job."""

import json
import os
import random
import re
import subprocess
import urllib.parse

import pytest
import yaml
from rig import EXCERPTS, ROOT, free_port, from_compose, from_manifests, get, render, run, until

OWNER = ["intake", "hasher", "searcher", "collector"]


def start_redis(machine):
    """Compose's Redis, with its users, in place of the host `redis`. Gives how to restart it."""
    port = free_port()
    container = from_compose("redis", machine.private, machine.folder_for("redis-data"))
    command, _ = container.prepare(machine.folder)
    command = [*command[1:], "--port", port, "--bind", "127.0.0.1", "--dir", machine.folder]
    url = machine.secret("redis_url").replace("@redis:6379", f"@127.0.0.1:{port}")
    (machine.private / "redis_url").write_text(url)
    (machine.private / "amqp_url").write_text(os.environ["SIGDB_AMQP_URL"])
    process = machine.spawn(command)

    def restart():
        process.terminate()
        process.wait()
        machine.spawn(command)

    return restart


def assert_a_job_is_right(machine, server, database, stored, decrypt, **variables):
    """And so is one by threshold, in a database of a whole genome that is put beside that one."""
    variables |= {"SIGDB_TOKEN": machine.secret("token"), "SIGDB_SERVER": server}
    bases = "".join(random.Random(1).choices("ACGT", k=5_000_000))
    (machine.folder / "isolate.fa").write_text(f">isolate\n{bases}\n")
    isolates = str(stored).removesuffix(database) + "isolates"
    machine.sigdb(f"index isolate.fa -o {isolates} --preset outbreak --hints never", **variables)
    for sample, name, local in [
        ("isolate.fa", "isolates", f"{isolates} --scheme threshold"),
        ("query.fa", database, stored),
    ]:
        job = machine.sigdb(f"submit {sample} --database {name} --key private/key", **variables)
        scores = machine.sigdb(f"fetch {job} --wait --key private/key --format json", **variables)
        assert json.loads(scores)["outcomes"][0]["outcome"] == "match"
        assert scores == machine.sigdb(f"search {sample} --db {local} --format json", **variables)
        url = f"{decrypt.url(8081)}/v1/jobs/{job.strip()}/scores"
        assert get(url, machine.secret("decrypt_token")) == scores and get(url) is None
    return url


@pytest.mark.parametrize("overlay", ["trial", "production"])
def test_an_overlay_runs_a_job(machine, overlay, request):
    start_redis(machine)
    files = lambda *names: {name: machine.secret(name) for name in names}  # noqa: E731
    secrets = {
        "sigdb-brokers": files("amqp_url", "redis_url"),
        "sigdb-tenants": machine.private / "tenants",
        "sigdb-querier": files("key", "token", "decrypt_token"),
    }
    claims = {name: machine.folder_for(name) for name in ["sigdb-databases", "genomes", "emptyDir"]}
    documents, client = render(f"overlays/{overlay}"), {}
    database, stored, scheme = "demo", claims["sigdb-databases"] / "demo", "http"
    if overlay == "production":
        secrets["sigdb-storage"] = secrets["sigdb-index-storage"] = client = (
            request.getfixturevalue("s3")
        )
        secrets["sigdb-tls"] = tls = machine.folder_for("tls")
        certify = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=sigdb -keyout tls.key"
        extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
        run(*f"{certify} -out tls.crt {extensions}".split(), cwd=tls)
        client = client | {"SIGDB_CA_FILE": str(tls / "tls.crt")}
        for index, record in enumerate(EXCERPTS.read_text().split(">")[1:]):
            (claims["genomes"] / f"{index}.fa").write_text(f">{record[:3000]}")
        documents = documents + render("index")
        database, stored, scheme = "genomes", "s3://sigdb/databases/genomes", "https"

    started = {c.name: machine.start(c) for c in from_manifests(documents, secrets, claims)}
    assert sorted(started) == sorted([*OWNER, "index"])
    server = started["intake"].url(8080).replace("http", scheme)
    (decrypt,) = from_manifests(render("decrypt"), secrets, claims)
    decrypt.env |= {"SIGDB_SERVER": server, "SIGDB_CA_FILE": client.get("SIGDB_CA_FILE", "")}
    assert_a_job_is_right(machine, server, database, stored, machine.start(decrypt), **client)


def test_production_with_an_hpa_runs_the_same_pods():
    pods = [
        [d for d in render(f"overlays/{name}") if d["kind"] in ["Deployment", "ConfigMap"]]
        for name in ["production", "production-hpa"]
    ]
    assert pods[0] == pods[1]


def start_prometheus(machine, containers):
    """With the shipped settings and rules. Gives a function that asks it a query."""
    config = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
    (job,) = config["scrape_configs"]
    (discovery,) = job.pop("dns_sd_configs")
    targets = [f"127.0.0.1:{containers[n].ports[discovery['port']]}" for n in discovery["names"]]
    job["static_configs"] = [{"targets": targets, "labels": {"namespace": "sigdb"}}]
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(ROOT / "deploy/prometheus" / f) for f in config["rule_files"]]
    (machine.folder / "prometheus.yml").write_text(yaml.dump(config))
    address = f"127.0.0.1:{free_port()}"
    machine.spawn(
        [
            "prometheus",
            f"--config.file={machine.folder}/prometheus.yml",
            f"--storage.tsdb.path={machine.folder}/series",
            f"--web.listen-address={address}",
        ]
    )

    def ask(query):
        answer = get(f"http://{address}/api/v1/query?query={urllib.parse.quote(query)}")
        series = json.loads(answer)["data"]["result"] if answer else []
        return [float(s["value"][1]) for s in series if s["value"][1] != "NaN"]

    return ask


def test_compose_runs_a_job_that_prometheus_sees_and_that_outlives_redis(machine):
    restart_redis = start_redis(machine)
    databases = machine.folder_for("databases")
    containers = {
        name: machine.start(from_compose(name, machine.private, databases))
        for name in ["index", *OWNER]
    }
    server = containers["intake"].url(8080)
    decrypt = from_compose("decrypt", machine.private, machine.folder_for("querier"))
    address = server.removeprefix("http://")
    decrypt.env["SIGDB_SERVER"] = decrypt.env["SIGDB_SERVER"].replace("intake:8080", address)
    containers["decrypt"] = machine.start(decrypt)
    ask = start_prometheus(machine, containers)
    until("all five are scraped", lambda: ask("sum(sigdb_ready)") == [5])
    url = assert_a_job_is_right(machine, server, "demo", databases / "demo", decrypt)

    dashboard = json.loads((ROOT / "deploy/grafana/sigdb.json").read_text())
    queries = [t["expr"] for panel in dashboard["panels"] for t in panel.get("targets", [])]
    (scaler,) = [d for d in render("overlays/production") if d["kind"] == "ScaledObject"]
    assert len(queries) > 10
    for query in [*queries, scaler["spec"]["triggers"][0]["metadata"]["query"]]:
        until(f"{query} has data", lambda query=query: ask(query))
    until("the entries are counted", lambda: ask("sum(sigdb_entries_scored_total)") == [13])
    for metric in re.findall(r"sigdb_\w+", (ROOT / "deploy/prometheus/rules.yml").read_text()):
        assert ask(metric), metric

    documented = (ROOT / "docs/monitoring.md").read_text()
    for name in [*OWNER, "decrypt"]:
        text = get(containers[name].url(9460) + "/metrics")
        subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
        assert all(f"`{m}`" in documented for m in re.findall(r"# TYPE sigdb_(\w+)", text))

    restart_redis()
    token = machine.secret("decrypt_token")
    assert '"done"' in until("the job is back", lambda: get(url.removesuffix("/scores"), token))
