"""One HTTP request on a connection of its own, never through a proxy."""

import http.client
import json
from dataclasses import dataclass
from typing import Any


@dataclass
class Answer:
    """A status of 0 means that no whole answer came."""

    status: int
    body: bytes

    def json(self) -> Any:
        return json.loads(self.body)

    @property
    def code(self) -> str:
        """The name of a refusal, or nothing for a success."""
        if self.status >= 400:
            return str(self.json()["code"])
        return "" if self.status else "no answer"


def request(
    address: str, path: str, headers: dict[str, str] | None = None, body: bytes | None = None
) -> Answer:
    connection = http.client.HTTPConnection(address, timeout=8)
    try:
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        response = connection.getresponse()
        return Answer(response.status, response.read())
    except (OSError, http.client.HTTPException):
        return Answer(0, b"")
    finally:
        connection.close()
