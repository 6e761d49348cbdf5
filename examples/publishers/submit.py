"""Submits a request over NATS, prints its events as they happen, and then its result.

Usage: python submit.py ID IMAGE, with REPRISE_NATS_PUBLISHER_URL and REPRISE_TOKEN set.
"""

import asyncio
import json
import os
import sys

import nats
from nats.errors import NoRespondersError


async def ask(nc, subject, question):
    """Retries through an outage, which is safe because every message is idempotent."""
    while True:
        try:
            reply = await nc.request(subject, json.dumps(question).encode(), timeout=15)
            answer = json.loads(reply.data)
            if answer.get("status") == "error" and answer["code"] != "unavailable":
                raise RuntimeError(answer["cause"])
            if answer.get("status") != "error" and "error" not in answer:
                return answer
        except (NoRespondersError, asyncio.TimeoutError):
            pass
        await asyncio.sleep(1)


async def submit(nc, sender, request):
    while True:
        # JetStream's ack only says that the message is stored. Ask Reprise for the outcome.
        ack = await ask(nc, "reprise.requests.submit", {**sender, "container_request": request})
        outcome = {"status": "pending"}
        while outcome["status"] == "pending":
            outcome = await ask(nc, "reprise.outcomes.get", {**sender, "sequence": ack["seq"]})
        if outcome["status"] != "unknown":
            return outcome


async def watch(nc, accepted, after=0):
    while True:
        page = await ask(nc, f"reprise.read.{accepted['owner']}.{accepted['uuid']}", {"after": after})
        for event in page["events"]:
            yield event
        if page["final"]:
            return
        after = page["position"]


async def main(key, image):
    request = {
        "state": "Committed",
        "priority": 1,
        "container_image": image,
        "command": ["sh", "-c", 'echo "Hello from Python" > /out/greeting.txt'],
        "mounts": {"/out": {"kind": "tmp", "capacity": 2**20}},
        "output_path": "/out",
        "runtime_constraints": {"vcpus": 1, "ram": 64 * 2**20},
    }
    async with await nats.connect(os.environ["REPRISE_NATS_PUBLISHER_URL"]) as nc:
        outcome = await submit(nc, {"id": key, "token": os.environ["REPRISE_TOKEN"]}, request)
        if outcome["status"] == "refused":
            return f"{outcome['field']}: {outcome['cause']}"
        async for event in watch(nc, outcome):
            print(event["position"], event["type"])
            if event["type"] == "reprise.RequestFinalised":
                result = event["data"]
        print(result["outcome"], result["output"])


if __name__ == "__main__":
    sys.exit(asyncio.run(main(*sys.argv[1:])) if len(sys.argv) == 3 else __doc__)
