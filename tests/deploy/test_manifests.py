"""What can be told of the manifests without a cluster."""

import re

import kubernetes_validate
import pytest
import yaml
from rig import ROOT, render, run

OVERLAYS = sorted(f"overlays/{path.name}" for path in (ROOT / "k8s/overlays").iterdir())
FOLDERS = ["base", "decrypt", "index", *OVERLAYS]
WORKLOADS = ["Deployment", "StatefulSet", "Job"]
# The validator has no schemas for these, so the keys that they may use are listed here.
CUSTOM = {
    "ScaledObject": {
        "scaleTargetRef",
        "minReplicaCount",
        "maxReplicaCount",
        "fallback",
        "triggers",
    },
    "ServiceMonitor": {"selector", "endpoints"},
}


def of(folder, *kinds):
    return [document for document in render(folder) if document["kind"] in kinds]


def pods(folder, labels):
    templates = [workload["spec"]["template"] for workload in of(folder, *WORKLOADS)]
    found = [t for t in templates if labels.items() <= t["metadata"]["labels"].items()]
    assert labels and found, f"{labels} selects nothing"
    return found


def ports(pod):
    declared = [port for c in pod["spec"]["containers"] for port in c.get("ports", [])]
    return {port[key] for port in declared for key in ["name", "containerPort"]}


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_document_passes_strict_validation(folder):
    for document in render(folder):
        if document["kind"] in CUSTOM:
            assert set(document["spec"]) == CUSTOM[document["kind"]]
        else:
            kubernetes_validate.validate(document, "1.32", strict=True)


@pytest.mark.parametrize("folder", FOLDERS)
def test_selectors_and_ports_match(folder):
    for document in of(folder, "Deployment", "StatefulSet", "PodDisruptionBudget"):
        (pod,) = pods(folder, document["spec"]["selector"]["matchLabels"])
        assert document["spec"].get("template", pod) == pod
    for service in of(folder, "Service"):
        for pod in pods(folder, service["spec"]["selector"]):
            assert {port["targetPort"] for port in service["spec"]["ports"]} <= ports(pod)
    for policy in of(folder, "NetworkPolicy"):
        offered = set().union(
            *map(ports, pods(folder, policy["spec"]["podSelector"]["matchLabels"]))
        )
        for rule in policy["spec"].get("ingress", []):
            assert {port["port"] for port in rule["ports"]} <= offered
    for monitor in of(folder, "ServiceMonitor"):
        labels = monitor["spec"]["selector"]["matchLabels"]
        (service,) = [s for s in of(folder, "Service") if s["metadata"].get("labels") == labels]
        assert monitor["spec"]["endpoints"][0]["port"] == service["spec"]["ports"][0]["name"]
    scalers = of(folder, "ScaledObject", "HorizontalPodAutoscaler")
    assert len(scalers) == folder.startswith("overlays/production")
    for scaler in scalers:
        name = scaler["spec"]["scaleTargetRef"]["name"]
        (target,) = [d for d in of(folder, "Deployment") if d["metadata"]["name"] == name]
        assert "replicas" not in target["spec"]


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_pod_is_restricted_and_bounded_and_no_secret_is_shipped(folder):
    assert not of(folder, "Secret")
    for workload in of(folder, *WORKLOADS):
        pod = workload["spec"]["template"]["spec"]
        assert pod["securityContext"]["runAsNonRoot"] and not pod["automountServiceAccountToken"]
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        (container,) = pod["containers"]
        assert container["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }
        for amounts in map(container["resources"].get, ["requests", "limits"]):
            assert re.fullmatch(r"\d+m?", str(amounts["cpu"]))
            assert re.fullmatch(r"\d+[MG]i", amounts["memory"])
        assert folder == "base" or ":" in container["image"]


@pytest.mark.parametrize("folder", ["overlays/production", "overlays/production-hpa"])
def test_kube_prometheus_may_find_the_pods_and_do_nothing_else(folder):
    (monitor,), (role,), (binding,) = (
        of(folder, kind) for kind in ["ServiceMonitor", "Role", "RoleBinding"]
    )
    assert {d["metadata"]["namespace"] for d in [monitor, role, binding]} == {"sigdb"}
    assert (binding["roleRef"]["kind"], binding["roleRef"]["name"]) == (
        "Role",
        role["metadata"]["name"],
    )
    # An overlay's `namespace:` must not have moved the account into ours.
    assert binding["subjects"] == [
        {"kind": "ServiceAccount", "name": "prometheus-k8s", "namespace": "monitoring"}
    ]
    rights = {
        (group, resource): sorted(rule["verbs"])
        for rule in role["rules"]
        for group in rule["apiGroups"]
        for resource in rule["resources"]
    }
    needed = [("", "services"), ("", "endpoints"), ("", "pods")]
    needed.append(("discovery.k8s.io", "endpointslices"))
    assert rights == dict.fromkeys(needed, ["get", "list", "watch"])


def test_the_docs_list_the_ports_that_the_owners_pods_may_reach_and_sentinels_is_one():
    (policy,) = [p for p in of("base", "NetworkPolicy") if "egress" in p["spec"]]
    allowed = {port["port"] for rule in policy["spec"]["egress"] for port in rule["ports"]}
    (listed,) = re.findall(r"to DNS and to ports ([^.]+)", (ROOT / "docs/deploying.md").read_text())
    assert allowed == {53, *map(int, re.findall(r"\d+", listed))} and 26379 in allowed


def test_every_container_of_compose_that_keeps_running_has_a_health_check():
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
    assert [name for name in services if "healthcheck" not in services[name]] == ["index"]


def test_the_alert_rules_pass_their_tests_and_each_has_a_runbook():
    folder = ROOT / "deploy/prometheus"
    run("promtool", "check", "config", "prometheus.yml", cwd=folder)
    run("promtool", "test", "rules", "rules.test.yml", cwd=folder)
    (group,) = yaml.safe_load(run(ROOT / "k8s/rules.sh"))["spec"]["groups"]
    for rule in group["rules"]:
        assert f"alertname: {rule['alert']}\n" in (folder / "rules.test.yml").read_text()
        assert rule["annotations"]["runbook"]


def test_the_files_that_the_image_and_compose_name_exist():
    dockerfile = (ROOT / "deploy/Dockerfile").read_text()
    assert re.search(r"^USER 10001", dockerfile, re.M) and "--features gmp" in dockerfile
    for sources in re.findall(r"^COPY ([^-].*) \S+$", dockerfile, re.M):
        assert all((ROOT / source).exists() for source in sources.split())
    compose = (ROOT / "deploy/compose.yaml").read_text()
    for path in re.findall(r"- \./(?!private)([^:]+):", compose):
        assert (ROOT / "deploy" / path).exists()
