"""Uses the Arvados SDK as its users do: `sdk.py SCENARIO ARGUMENT` prints what happened, as JSON."""

import json
import sys
import time

import arvados
import arvados.collection
import arvados.errors
import arvados.util

api = arvados.api("v1", num_retries=0)


def submit(image):
    source = arvados.collection.Collection(api_client=api)
    with source.open("in put/é.txt", "w") as file:
        file.write("quiet words")
    source.save_new(name="input")

    body = {
        "state": "Committed",
        "priority": 1,
        "container_image": image,
        "command": ["sh", "-c", "tr a-z A-Z < '/in/in put/é.txt' > /out/loud.txt; echo done"],
        "output_path": "/out",
        "runtime_constraints": {"vcpus": 1, "ram": 2**26},
        "mounts": {
            "/in": {"kind": "collection", "portable_data_hash": source.portable_data_hash()},
            "/out": {"kind": "tmp", "capacity": 2**20},
        },
    }
    request = api.container_requests().create(body={"container_request": body}).execute()
    while request["state"] != "Final":
        time.sleep(0.1)
        request = api.container_requests().get(uuid=request["uuid"]).execute()

    def read(collection, name):
        with arvados.collection.CollectionReader(collection, api_client=api).open(name) as file:
            return file.read()

    return {
        "exit_code": api.containers().get(uuid=request["container_uuid"]).execute()["exit_code"],
        "output": read(request["output_uuid"], "loud.txt"),
        "log": read(request["log_uuid"], "stdout.txt"),
    }


def page(name):
    def uuids(**options):
        found = arvados.util.keyset_list_all(api.container_requests().list, select=["uuid"], **options)
        return [request["uuid"] for request in found]

    filters = [["name", "=", name]]
    ascending = uuids(filters=filters)
    return {
        "ascending": ascending,
        "descending": uuids(filters=filters, ascending=False),
        # So long a filter makes the SDK send its GET as a POST.
        "chosen": uuids(filters=[["uuid", "in", ascending[:500]]]),
        "available": api.container_requests().list(filters=filters, limit=0).execute()["items_available"],
    }


def errors(missing):
    def status(call):
        try:
            call.execute()
        except arvados.errors.ApiError as error:
            return [error.resp.status, error.reason]

    return [
        status(api.containers().current()),
        status(api.collections().get(uuid=missing)),
        status(api.container_requests().create(body={"priority": 1001})),
    ]


scenario = {"submit": submit, "page": page, "errors": errors}[sys.argv[1]]
json.dump(scenario(sys.argv[2]), sys.stdout)
