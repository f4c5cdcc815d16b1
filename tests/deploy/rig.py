"""Runs what a manifest or the Compose file describes as plain processes, on loopback."""

import functools
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from dataclasses import dataclass, field
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
TOOLS = Path(sys.executable).parent
SIGDB = ROOT / "target/debug/sigdb"
EXCERPTS = ROOT / "services/cli/demo/excerpts.fasta"
# Nothing of the caller's own settings, proxies or cloud credentials.
STATE = tempfile.TemporaryDirectory()
CLEAN = {"PATH": f"{SIGDB.parent}:{os.environ['PATH']}", "XDG_STATE_HOME": STATE.name}
CLEAN["XDG_CACHE_HOME"] = f"{STATE.name}/cache"


def run(*command, cwd=None, **variables):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=CLEAN | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def until(what, check):
    deadline = time.monotonic() + 180
    while not (value := check()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.1)
    return value


def get(url, token=None):
    """The body, or None if there is no good answer."""
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return opener.open(urllib.request.Request(url, headers=headers)).read().decode()
    except (urllib.error.URLError, ConnectionError):
        return None


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@functools.cache
def render(folder):
    return list(yaml.safe_load_all(run(TOOLS / "kubectl", "kustomize", ROOT / "k8s" / folder)))


@dataclass
class Container:
    """`mounts` maps a path to a folder or file here, to a file's text, or to texts by name."""

    name: str
    args: list
    env: dict
    mounts: dict
    probes: list = field(default_factory=list)
    ports: dict = field(default_factory=dict)

    def url(self, port):
        return f"http://127.0.0.1:{self.ports[port]}"

    def prepare(self, folder, program=SIGDB):
        """Its command and variables, with only paths and listening addresses swapped."""
        root = folder / self.name
        mounts = self.mounts | {"/usr/share/sigdb": EXCERPTS.parent}
        paths = "|".join(map(re.escape, mounts))

        def swap(text):
            text = re.sub(rf"(?<![\w/:])(?:{paths})(?![\w-])", lambda m: f"{root}{m[0]}", text)
            port = lambda m: self.ports.setdefault(int(m[1]), free_port())  # noqa: E731
            return re.sub(r"0\.0\.0\.0:(\d+)", lambda m: f"127.0.0.1:{port(m)}", text)

        for path, source in mounts.items():
            files = source if isinstance(source, dict) else {"": source}
            for name, content in files.items():
                target = root / path[1:] / name
                target.parent.mkdir(parents=True, exist_ok=True)
                if isinstance(content, Path):
                    target.symlink_to(content)
                else:
                    target.write_text(swap(content))
        command = [program, *(swap(str(word)) for word in self.args)]
        return command, {name: swap(str(value)) for name, value in self.env.items()}


def from_manifests(documents, secrets, claims):
    """The sigdb containers. `secrets` and `claims` stand for what the operator makes."""
    maps = {d["metadata"]["name"]: d["data"] for d in documents if d["kind"] == "ConfigMap"}

    def content(volume):
        if "configMap" in volume:
            return maps[volume["configMap"]["name"]]
        if "secret" in volume:
            return secrets[volume["secret"]["secretName"]]
        return claims[volume.get("persistentVolumeClaim", {}).get("claimName", "emptyDir")]

    for document in (d for d in documents if d["kind"] in ["Deployment", "Job"]):
        pod = document["spec"]["template"]["spec"]
        (spec,) = pod["containers"]
        env = {}
        for source in spec["envFrom"]:
            env |= maps.get(source.get("configMapRef", {}).get("name"), {})
            env |= secrets.get(source.get("secretRef", {}).get("name"), {})
        for variable in spec["env"]:
            if "valueFrom" in variable:
                assert variable["valueFrom"] == {"resourceFieldRef": {"resource": "limits.cpu"}}
            env[variable["name"]] = variable.get("value", spec["resources"]["limits"]["cpu"])
        volumes = {volume["name"]: volume for volume in pod["volumes"]}
        mounts = {m["mountPath"]: content(volumes[m["name"]]) for m in spec["volumeMounts"]}
        ports = {port["name"]: port["containerPort"] for port in spec.get("ports", [])}
        probes = [spec[key]["httpGet"] for key in spec if key.endswith("Probe")]
        probes = [(ports[probe["port"]], probe["path"]) for probe in probes]
        name = document["metadata"]["name"].removeprefix("sigdb-")
        yield Container(name, spec["args"], env, mounts, probes)


def from_compose(name, private, volumes):
    """`private` is what deploy/secrets.sh made."""
    compose = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())
    service = compose["services"][name]

    def content(source):
        if source in compose["volumes"]:
            return volumes
        inside = source.removeprefix("./private/")
        path = private / inside if inside != source else ROOT / "deploy" / source
        return path if path.is_dir() else path.read_text()

    mounts = {v.split(":")[1]: content(v.split(":")[0]) for v in service.get("volumes", [])}
    files = {s: content(compose["secrets"][s]["file"]) for s in service.get("secrets", [])}
    probes = [(9460, "/readyz")] if "serve" in service["command"] else []
    mounts["/run/secrets"] = files
    return Container(name, service["command"], service.get("environment", {}), mounts, probes)
