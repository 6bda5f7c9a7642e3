#!/usr/bin/env python3
"""A poll agent for Molecule, on the standard library alone. See ../remote-agents.md."""

import http.client
import json
import os
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

URL = os.environ["MOLECULE_URL"].rstrip("/")
ID = os.environ["WORKSPACE_ID"]
TOKEN = os.environ["MOLECULE_WORKSPACE_TOKEN"]
WAIT = int(os.environ.get("WAIT_SECONDS", "10"))
OWN = f"/workspaces/{ID}"
HOME = Path(os.environ.get("AGENT_DIR", f"agent-{ID}"))
UPLOADS = HOME / ".molecule" / "chat-uploads"
CURSOR = HOME / "cursor"


def answer(text, files, secrets):
    """Your agent goes here. `files` holds (name, path), with no path for a file that did not arrive."""
    lines = [f"{secrets.get('GREETING', 'You said')}: {text}"]
    lines += [f"{name}: {path.stat().st_size} bytes" if path else f"{name}: missing" for name, path in files]
    return "\n".join(lines)


def fetch(path, body=None):
    data = None if body is None else json.dumps(body).encode()
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
    with urllib.request.urlopen(urllib.request.Request(URL + path, data, headers), timeout=WAIT + 60) as response:
        return response.read()


def call(path, body=None):
    return json.loads(fetch(path, body))


def unless(status, action):
    """The action's result, or None if the server answers with this status."""
    try:
        return action()
    except urllib.error.HTTPError as error:
        if error.code != status:
            raise
        return None


def save(path, content):
    draft = HOME / "draft"
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def saved_file(uri):
    prefix = uri.rpartition("/")[2].replace("-", "") + "-"
    return next((path for path in UPLOADS.iterdir() if path.name.startswith(prefix)), None)


def new_rows():
    feed = f"{OWN}/activity?type=a2a_receive&limit=500"
    rows = unless(410, lambda: call(f"{feed}&since_id={CURSOR.read_text()}")) if CURSOR.exists() else None
    # Without a cursor, or with one that has expired, the rows come newest first.
    return call(feed)[::-1] if rows is None else rows


def collect_files():
    while rows := new_rows():
        for upload in (row["request_body"] for row in rows if row["method"] == "chat_upload_receive"):
            pending = f"{OWN}/pending-uploads/{upload['file_id']}"
            content = unless(404, lambda: fetch(f"{pending}/content"))
            if content is not None:
                save(UPLOADS / f"{upload['file_id'].replace('-', '')}-{Path(upload['name']).name}", content)
                call(f"{pending}/ack", {})
        save(CURSOR, rows[-1]["id"].encode())


def reply_to(task):
    secrets = call(f"{OWN}/secrets/values")
    try:
        parts = task["request"]["params"]["message"]["parts"]
        cited = [part["file"] for part in parts if "file" in part]
        files = [(file.get("name", "file"), saved_file(file.get("uri", ""))) for file in cited]
        outcome = {"text": answer(task["message"], files, secrets)}
    except Exception as error:
        # A task without a reply would come back for ever.
        outcome = {"error": repr(error)}
    call(f"/tasks/{task['id']}/reply", outcome)


def serve():
    registered = False
    while True:
        try:
            state = unless(404, lambda: call(f"{OWN}/state"))
            if state is None or state["paused"]:
                return "deleted" if state is None else "paused"
            if not registered:
                call("/registry/register", {"id": ID, "delivery_mode": "poll", "agent_card": {"name": "Python agent"}})
                registered = True
            call("/registry/heartbeat", {"workspace_id": ID})
            tasks = call(f"{OWN}/inbox?wait={WAIT}")["tasks"]
            # After the tasks, since a file is uploaded before the message that cites it.
            collect_files()
            if tasks:
                reply_to(tasks[0])
        except (OSError, http.client.HTTPException) as error:
            # Deletion revokes the token too, but the state route still tells it apart.
            if isinstance(error, urllib.error.HTTPError) and error.code == 401 and error.url.endswith("/state"):
                sys.exit("The server refused the token.")
            print(f"Trying again: {error}", file=sys.stderr)
            time.sleep(1)


UPLOADS.mkdir(parents=True, exist_ok=True)
print(f"Stopping: the workspace is {serve()}.")
