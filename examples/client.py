#!/usr/bin/env python3
"""Renders a model from four sides, sending it again only if the daemon has dropped it.

Usage: client.py MODEL [URL]. RASTERD_TOKEN holds the token, if there is one.
"""

import json
import os
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

model = Path(sys.argv[1]).read_bytes()
url = sys.argv[2] if len(sys.argv) > 2 else "http://127.0.0.1:8080"
token = os.environ.get("RASTERD_TOKEN")


class Problem(Exception):
    def __init__(self, code: str, detail: str) -> None:
        super().__init__(f"{code}: {detail}")
        self.code = code


def post(path: str, body: bytes, retries: int = 5) -> bytes:
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    try:
        with urllib.request.urlopen(urllib.request.Request(url + path, body, headers)) as reply:
            return bytes(reply.read())
    except urllib.error.HTTPError as error:
        if error.code == 503 and retries:
            time.sleep(int(error.headers.get("Retry-After", 1)))
            return post(path, body, retries - 1)
        if error.headers.get_content_type() != "application/problem+json":
            raise  # from a proxy on the way
        problem = json.load(error)
        raise Problem(problem["code"], problem["detail"]) from None


def render(scene: object) -> bytes:
    body = json.dumps(scene).encode()
    try:
        return post("/v1/render", body)
    except Problem as problem:
        if problem.code != "asset_not_found":
            raise
    post("/v1/assets", model)  # the same bytes get the same id
    return post("/v1/render", body)


asset = json.loads(post("/v1/assets", model))["id"]
for azimuth in (0, 90, 180, 270):
    png = render({"camera": {"azimuth": azimuth}, "objects": [{"asset": asset}]})
    Path(f"view_{azimuth}.png").write_bytes(png)
