"""An independent client of the sigdb services, written from docs/api.md alone.

Usage:
  python -m service_client http FASTA KEY URL TOKEN DATABASE
  python -m service_client amqp FASTA KEY PARAMS_JSON AMQP_URL REDIS_URL PREFIX TENANT DATABASE

Both search for the whole FASTA file and print the result's rows.
"""

import json
import secrets
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from http.client import HTTPException
from pathlib import Path

import client
import pika
import pika.exceptions
import redis

TIMEOUT_SECONDS = 120
PIECE_BYTES = 64 * 1024


class JobError(Exception):
    """The job was refused or gave no result."""


def make_query(fasta: str, key: str, params: client.Json) -> bytes:
    slots = client.make_filter(client.read_fasta(fasta), params)
    return client.build_query(Path(fasta).name, slots, params, client.read_key(key))


def wait_until_done(read_status: Callable[[], bytes | None]) -> None:
    """Poll a job's STATUS, which is None while the job has none."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while time.monotonic() < deadline:
        if text := read_status():
            status = json.loads(text)
            if status["state"] == "done":
                return
            if status["state"] in ("failed", "cancelled"):
                raise JobError(f"{status['state']}: {status['reason']}")
        time.sleep(0.2)
    raise JobError(f"the job did not end within {TIMEOUT_SECONDS} s")


def call_intake(
    url: str, token: str, route: str, body: bytes | None, headers: dict[str, str]
) -> bytes:
    """The answer to a GET, or to a POST if there is a body."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    headers = headers | {"Authorization": f"Bearer {token}"}
    request = urllib.request.Request(f"{url.rstrip('/')}/v1/{route}", body, headers)
    try:
        with opener.open(request, timeout=TIMEOUT_SECONDS) as response:
            return bytes(response.read())
    except urllib.error.HTTPError as error:
        if error.headers.get_content_type() != "application/problem+json":
            raise
        problem = json.load(error)
        raise JobError(f"{error.code} {problem['code']}: {problem['detail']}") from None


def search_http(fasta: str, key: str, url: str, token: str, database: str) -> bytes:
    """The result's file, through intake."""

    def call(route: str, query: bytes | None = None) -> bytes:
        headers = {}
        if query is not None:
            headers["Content-Type"] = "application/octet-stream"
            headers["Idempotency-Key"] = client.sha256(query).hex()
        return call_intake(url, token, route, query, headers)

    params = json.loads(call(f"databases/{database}"))["parameters"]
    job = json.loads(call(f"databases/{database}/jobs", make_query(fasta, key, params)))["id"]
    wait_until_done(lambda: call(f"jobs/{job}"))
    return call(f"jobs/{job}/result")


def search_amqp(
    query: bytes, amqp_url: str, redis_url: str, prefix: str, tenant: str, database: str
) -> bytes:
    """The result's file, straight through Redis and RabbitMQ."""
    job = secrets.token_hex(16)
    pieces = [query[at : at + PIECE_BYTES] for at in range(0, len(query), PIECE_BYTES)]
    message = {
        "format": 1,
        "type": "job",
        "tenant": tenant,
        "job": job,
        "database": database,
        "pieces": len(pieces),
    }
    broker = pika.URLParameters(amqp_url)
    broker.blocked_connection_timeout = TIMEOUT_SECONDS
    with redis.Redis.from_url(redis_url, socket_timeout=TIMEOUT_SECONDS) as store:

        def get(kind: str) -> bytes | None:
            value = store.get(f"{prefix}:tenant:{tenant}:{kind}:{job}")
            return value if isinstance(value, bytes) else None

        for number, piece in enumerate(pieces):
            store.set(f"{prefix}:query:{tenant}:{job}:{number}", piece, ex=3600)
        with pika.BlockingConnection(broker) as connection:
            channel = connection.channel()
            channel.confirm_delivery()
            properties = pika.BasicProperties(delivery_mode=pika.DeliveryMode.Persistent)
            body = json.dumps(message).encode()
            channel.basic_publish("", f"{prefix}.jobs", body, properties, mandatory=True)
        wait_until_done(lambda: get("job"))
        result = get("result")
    if result is None:
        raise JobError("the job is done, but its result is gone")
    return result


def main(args: list[str]) -> None:
    match args:
        case ["http", fasta, key, url, token, database]:
            result = search_http(fasta, key, url, token, database)
        case ["amqp", fasta, key, params_json, amqp_url, redis_url, prefix, tenant, database]:
            query = make_query(fasta, key, client.read_parameters(params_json))
            result = search_amqp(query, amqp_url, redis_url, prefix, tenant, database)
        case _:
            sys.exit(__doc__)
    print(json.dumps(client.result_rows(result, client.read_key(key))))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (JobError, OSError, ValueError, HTTPException, redis.RedisError) as error:
        sys.exit(f"error: {error}")
    except pika.exceptions.AMQPError as error:
        # Many of pika's errors have an empty str().
        sys.exit(f"error: {error!r}")
