import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.campaign import STUDY, edit
from tests.support import free_port, started, wait_until


@pytest.fixture
def webhook():
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/hook", messages
        server.shutdown()


@pytest.mark.slow
def test_a_webhook_hears_of_a_failed_night_and_of_a_good_one(campaign, webhook):
    def aerodb(*words, code=0):
        with started(*words) as process:
            said = process.communicate()[1]
        assert process.returncode == code, said
        return said

    url, messages = webhook
    edit(STUDY, "outputs", 'name = "dart"\noutputs')
    Path("LICENCE_DOWN").touch()
    aerodb("server", "start", "--port", free_port())
    try:
        assert "no notification block" in aerodb(
            "schedule", STUDY, "--every", "1d", "--notify", "slack-webhook/x", code=2
        )
        aerodb("schedule", STUDY, "--every", "12s", "--cases", 6, "--notify", url)
        with started("worker") as worker:
            [failed, *_] = wait_until(lambda: messages, 80)
            Path("LICENCE_DOWN").unlink()
            [finished, *_] = wait_until(lambda: [each for each in messages if "Finished" in each["subject"]])
            worker.terminate()
            worker.communicate()
        aerodb("schedule", STUDY, "--remove")
    finally:
        aerodb("server", "stop")
    assert failed["subject"].startswith("dart 20") and failed["subject"].endswith("Failed")
    assert failed["body"] == "All 6 cases that this run tried have crashed, so the run is stopped."
    assert "dart: 6 runs, 6 converged, 0 failed." in finished["text"]
