"""deploy/kuberay.yaml, read."""

from pathlib import Path

import yaml

_OBJECTS = list(yaml.safe_load_all((Path(__file__).parents[2] / "deploy/kuberay.yaml").read_text()))


def objects(kind):
    return [each for each in _OBJECTS if each["kind"] == kind]


def by_name(items):
    return {item["name"]: item for item in items}


def pod(group):
    return group["template"]["spec"]


def main(group):
    return pod(group)["containers"][0]


def variables(group):
    return {each["name"]: each["value"] for each in main(group)["env"] if "value" in each}


def mounts(container):
    return {Path(mount["mountPath"]): mount["name"] for mount in container["volumeMounts"]}


(CLUSTER,) = objects("RayCluster")
HEAD, (WORKER,) = CLUSTER["spec"]["headGroupSpec"], CLUSTER["spec"]["workerGroupSpecs"]
GROUPS = {"head": HEAD, "worker": WORKER}
