"""A real S3 server, behind a relay that fails as networks do."""

import http.client
import http.server
import json
import ssl
import subprocess
import threading

import pytest
from rig import CLEAN, EXCERPTS, SIGDB, Container, run, until

DB = "s3://sigdb/all/db"


class Relay(http.server.BaseHTTPRequestHandler):
    """`server.fault` is given each request, and names what goes wrong with it, if anything does."""

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.fault(self)
        self.server.faults.append(fault)
        if fault == "silence":
            return
        if fault == "busy":
            return self.send_error(503)
        upstream = http.client.HTTPConnection(self.server.upstream)
        upstream.request(self.command, self.path, body, dict(self.headers))
        answer = upstream.getresponse()
        content = answer.read()
        if fault == "lost answer":
            return self.send_error(500)
        self.send_response_only(answer.status)
        for header in answer.getheaders():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if fault == "cut short" else content)

    do_DELETE = do_GET = do_HEAD = do_POST = do_PUT = relay

    def log_message(self, *_):
        pass


@pytest.fixture
def relay(s3):
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Relay)
    server.upstream = s3["AWS_ENDPOINT"].removeprefix("http://")
    server.fault, server.faults = lambda _: None, []
    server.variables = s3 | {"AWS_ENDPOINT": f"http://127.0.0.1:{server.server_port}"}
    server.start = threading.Thread(target=server.serve_forever, daemon=True).start
    yield server
    server.server_close()


def serve(machine, variables, mounts=None):
    """Gives the variables for a client."""
    settings = {
        "SIGDB_DATABASES": "s3://sigdb/all",
        "SIGDB_TENANTS": machine.private / "tenants/tenants.toml",
        "SIGDB_LISTEN": "0.0.0.0:1",
        "SIGDB_METRICS_LISTEN": "0.0.0.0:2",
    }
    all_ = Container("all", ["serve", "all"], variables | settings, mounts or {}, [(2, "/readyz")])
    return {"SIGDB_SERVER": machine.start(all_).url(1), "SIGDB_TOKEN": machine.secret("token")}


@pytest.mark.parametrize("fault", ["silence", "busy", "cut short"])
def test_a_job_waits_out_an_outage_and_uses_up_no_attempt(machine, s3, relay, fault):
    machine.sigdb(f"index {EXCERPTS} -o {DB} --filter-bits 500 --scaled 50", **s3)
    relay.start()
    # Intake would otherwise read chunks too, to work out the total.
    limits = {"SIGDB_LIMITS__ATTEMPTS": "1", "SIGDB_LIMITS__QUERIES_TOTAL": "9"}
    client = serve(machine, relay.variables | limits)
    relay.fault = lambda request: fault if "/chunks/" in request.path else None
    job = machine.sigdb("submit query.fa --database db --key private/key", **client)

    def has_struck():
        log = (machine.folder / "log").read_text()
        return "a task waits for a server" in log or "dead letter" in log

    until("the outage has outlasted the S3 client's own retries", has_struck)
    relay.fault = lambda _: None
    scores = machine.sigdb(f"fetch {job} --wait --key private/key --format json", **client)
    assert scores == machine.sigdb(f"search query.fa --db {DB} --format json", **s3)


def test_a_conditional_write_whose_answer_is_lost_still_counts(machine, s3, relay):
    def first_try(request):
        condition = request.headers.get("If-Match") or request.headers.get("If-None-Match")
        if request.command == "PUT" and condition and (request.path, condition) not in tried:
            tried.add((request.path, condition))
            return "lost answer"

    tried, relay.fault = set(), first_try
    relay.start()
    machine.sigdb(f"index {EXCERPTS} -o {DB}", **relay.variables)
    machine.sigdb(f"index -o {DB} --remove E.coli_536", **relay.variables)
    # The key for handles, the first pointer and the second.
    assert relay.faults.count("lost answer") == 3
    assert json.loads(machine.sigdb(f"info {DB} --format json", **s3))["entries"] == 11


def outcome(arguments, variables):
    command = [SIGDB, *arguments.split()]
    return subprocess.run(command, env=CLEAN | variables, capture_output=True, text=True)


def test_a_prune_fails_the_indexer_whose_files_it_deletes(machine, s3, relay):
    def prune_before_the_pointer(request):
        if request.command == "PUT" and request.path.endswith("sigdb.json"):
            machine.sigdb(f"prune {DB}", **s3)

    machine.sigdb(f"index {EXCERPTS} -o {DB}", **s3)
    relay.fault = prune_before_the_pointer
    relay.start()
    removing = outcome(f"index -o {DB} --remove E.coli_536", relay.variables)
    assert "make it again" in removing.stderr
    assert json.loads(machine.sigdb(f"info {DB} --format json", **s3))["entries"] == 12
    machine.sigdb(f"search query.fa --db {DB}", **s3)


def test_no_indexer_starts_until_a_prune_has_ended(machine, s3, relay):
    def fail_to_delete(request):
        return "busy" if request.command in ["DELETE", "POST"] else None

    machine.sigdb(f"index {EXCERPTS} -o {DB}", **s3)
    machine.sigdb(f"index -o {DB} --remove E.coli_536", **s3)
    relay.fault = fail_to_delete
    relay.start()
    assert outcome(f"prune {DB}", relay.variables).returncode == 1
    assert "is being pruned" in outcome(f"index {EXCERPTS} -o {DB}", s3).stderr
    machine.sigdb(f"search query.fa --db {DB}", **s3)
    machine.sigdb(f"prune {DB}", **s3)
    machine.sigdb(f"index {EXCERPTS} -o {DB}", **s3)


def test_ca_file_is_trusted_for_a_bucket(machine, relay):
    certify = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=s3 -keyout s3.key -out s3.pem"
    extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    run(*f"{certify} {extensions}".split(), cwd=machine.folder)
    authority = machine.folder / "s3.pem"
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(authority, machine.folder / "s3.key")
    relay.socket = tls.wrap_socket(relay.socket, server_side=True)
    relay.start()
    variables = relay.variables | {"AWS_ENDPOINT": f"https://127.0.0.1:{relay.server_port}"}

    index = [SIGDB, "index", EXCERPTS, "-o", DB]
    assert subprocess.run(index, env=CLEAN | variables, capture_output=True).returncode == 1
    run(*index, **variables, SIGDB_CA_FILE=str(authority))

    settings = {"/etc/sigdb.toml": f'ca_file = "{authority}"'}
    client = serve(machine, variables | {"SIGDB_CONFIG": "/etc/sigdb.toml"}, settings)
    assert json.loads(machine.sigdb("databases --format json", **client))["databases"]
