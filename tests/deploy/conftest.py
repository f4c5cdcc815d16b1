import os
import subprocess

import pytest
from rig import CLEAN, EXCERPTS, ROOT, SIGDB, TOOLS, free_port, get, run, until


class Machine:
    """A folder with fresh secrets and a query, and the processes that one test starts."""

    def __init__(self, folder):
        self.folder, self.private, self.processes = folder, folder / "private", []
        run(ROOT / "deploy/secrets.sh", self.private)
        tenants = self.private / "tenants/tenants.toml"
        run(SIGDB, "tenant", "set", "lab", "--tenants", tenants, "--all-databases")
        (folder / "query.fa").write_text("".join(EXCERPTS.read_text().splitlines(True)[:40]))

    def folder_for(self, name):
        (self.folder / name).mkdir()
        return self.folder / name

    def secret(self, name):
        return (self.private / name).read_text().strip()

    def spawn(self, command, env=None):
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen(
                list(map(str, command)), env=CLEAN | (env or {}), stdout=log, stderr=log
            )
        self.processes.append(process)
        return process

    def start(self, container):
        command, env = container.prepare(self.folder)
        if container.args[0] != "serve":
            run(*command, **env)
            return container
        process = self.spawn(command, env)
        assert container.probes
        for port, path in container.probes:
            url = container.url(port) + path
            until(f"{url} answers", lambda url=url: process.poll() is not None or get(url))
        assert process.poll() is None
        return container

    def sigdb(self, arguments, **variables):
        return run(SIGDB, *arguments.split(), cwd=self.folder, **variables)


@pytest.fixture
def machine(tmp_path):
    assert "SIGDB_AMQP_URL" in os.environ, "RabbitMQ is not started: run scripts/test.sh"
    machine = Machine(tmp_path)
    yield machine
    for process in reversed(machine.processes):
        process.terminate()
        process.wait()
    if machine.processes:
        print((tmp_path / "log").read_text()[-4000:])


@pytest.fixture
def s3(machine):
    """The variables for an S3 server with the bucket `sigdb`, whose listings have short pages."""
    import boto3

    port = free_port()
    command = [TOOLS / "moto_server", "-H", "127.0.0.1", "-p", port]
    machine.spawn(command, {"MOTO_S3_DEFAULT_MAX_KEYS": "3"})
    endpoint = f"http://127.0.0.1:{port}"
    until("S3 answers", lambda: get(endpoint))
    keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
    machine.bucket = boto3.resource("s3", "us-east-1", endpoint_url=endpoint, **keys).Bucket(
        "sigdb"
    )
    machine.bucket.create()
    variables = {name.upper(): value for name, value in keys.items()}
    return variables | {"AWS_ENDPOINT": endpoint, "AWS_ALLOW_HTTP": "true"}
