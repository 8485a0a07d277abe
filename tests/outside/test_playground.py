"""The playground, used as a person would in headless Chromium: $CHROMIUM, or chromium."""

import base64
import io
import json
import math
import os
import subprocess
import unittest
import urllib.parse

import numpy as np
from PIL import Image

from browser import Browser
from daemon import PATIENCE, ROOT, Daemon, DaemonTestCase, environment, wait_until

OBJ = b"v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
MARKUP = "<img src=x onerror=alert(1)> it's \"$(mine)\";a,b.obj"
BOX = {"width": 64, "camera": {"position": [0, 0, 5]}, "objects": [{"shape": "box", "id": 7}]}


class Playground(DaemonTestCase):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.browser = Browser(os.environ.get("CHROMIUM", "chromium"))
        cls.addClassCleanup(cls.browser.close)

    def setUp(self):
        self.browser.open(self.daemon.url, 900, 480)
        self.browser.wait_for("$('#stage').ariaBusy == 'false'")

    def tearDown(self):
        """No script has thrown, and the content security policy has blocked nothing."""
        self.assertEqual(self.browser.seen("Runtime.exceptionThrown"), [])
        entries = [event["entry"] for event in self.browser.seen("Log.entryAdded")]
        self.assertEqual([entry for entry in entries
                          if entry["level"] == "error" and entry["source"] != "network"], [])

    def text(self, selector):
        return self.browser.evaluate(f"$({selector!r}).textContent")

    def queries(self, path="/v1/render"):
        urls = [urllib.parse.urlsplit(event["request"]["url"])
                for event in self.browser.seen("Network.requestWillBeSent")]
        return [dict(urllib.parse.parse_qsl(url.query)) for url in urls if url.path == path]

    def rendering(self, action, *arguments):
        """Does what should lead to a request, and waits until the page is idle again."""
        before = len(self.queries())
        action(*arguments)
        wait_until(lambda: self.browser.evaluate("$('#stage').ariaBusy") == "false"
                   and len(self.queries()) > before, "a render")

    def choose(self, control, value):
        self.rendering(self.browser.evaluate, f"$('#{control}').value = '{value}';"
                       f"$('#{control}').dispatchEvent(new Event('change'))")

    def write(self, scene):
        self.browser.evaluate("$('#text').focus(); $('#text').select()")
        text = scene if isinstance(scene, str) else json.dumps(scene)
        self.rendering(lambda: self.browser.call("Input.insertText", text=text))

    def picture(self):
        url = self.browser.evaluate("""{
            const image = $('#image'), canvas = document.createElement('canvas');
            [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
            canvas.getContext('2d').drawImage(image, 0, 0);
            image.hidden ? ',' : canvas.toDataURL();
        }""")
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))).convert("RGB"))

    def centre(self):
        return self.browser.evaluate("{ const box = $('#stage').getBoundingClientRect();"
                                     "[box.x + box.width / 2, box.y + box.height / 2] }")

    def camera_position(self):
        return [float(part) for part in self.queries()[-1]["camera.position"].split(",")]

    def test_each_example_shows_orbits_and_has_depth(self):
        self.browser.call("Emulation.setDeviceMetricsOverride", width=240, height=480,
                          deviceScaleFactor=1, mobile=False)
        for path in sorted((ROOT / "examples/scenes").glob("*.json"), reverse=True):
            with self.subTest(path.stem):
                self.choose("example", path.stem)
                self.browser.wait_for(f"$('#text').value == {json.dumps(path.read_text())}"
                                      " && $('#stage').ariaBusy == 'false'")
                self.assertEqual(self.text("#message"), "")
                self.assertGreater(self.picture().std(), 10)
                self.choose("output", "depth")
                self.browser.evaluate("$('#stage').focus()")
                self.rendering(self.browser.press, "ArrowLeft")
                self.assertIn("camera.position", self.queries()[-1])
                self.assertEqual(self.text("#message"), "")
                self.browser.evaluate("$('#output').value = 'color'")

    def test_the_controls_reach_the_daemon(self):
        scene = {"width": 64, "background": "#123", "objects": [{"shape": "sphere", "segments": 8}]}
        self.write(scene)
        self.choose("shading", "flat")
        self.choose("visibility", "warnock")
        self.assertEqual(self.queries()[-1]["visibility"], "warnock")
        expected = self.daemon.render({**scene, "material": {"shading": "flat"}}, visibility="warnock")
        np.testing.assert_array_equal(self.picture(), expected.array())
        self.assertRegex(self.text("#stages"), r"^queue[\d.]+ msparse.*render.*encode[\d.]+ ms$")

    def test_the_value_under_the_cursor(self):
        self.write(BOX)
        x, y = self.centre()
        self.browser.mouse("Moved", x + 1, y + 1)
        for output, value in (("id", "7"), ("normal", "-1.000"), ("depth", "4.00000")):
            self.choose("output", output)
            self.assertRegex(self.text("#value"), rf"^{output} at \(32, 32\):.* {value}$")
        edge = self.browser.evaluate("$('#canvas').getBoundingClientRect().x")
        self.browser.mouse("Moved", edge + 2, y + 1)
        self.browser.wait_for("$('#value').textContent == 'depth at (0, 32): empty'")

    def test_an_orbit_has_one_request_in_flight_and_ends_at_the_last_place(self):
        self.write(BOX)
        self.browser.call("Network.emulateNetworkConditions", offline=False, latency=100,
                          downloadThroughput=-1, uploadThroughput=-1)
        self.browser.events.clear()
        x, y = self.centre()
        self.browser.mouse("Pressed", x, y, button="left")
        for step in range(1, 21):
            self.browser.mouse("Moved", x - 5 * step, y, button="left")
        self.browser.mouse("Released", x - 100, y, button="left")
        expected = [5 * math.sin(math.radians(35)), 0, 5 * math.cos(math.radians(35))]
        wait_until(lambda: self.browser.evaluate("$('#stage').ariaBusy") == "false"
                   and "width" not in self.queries()[-1]
                   and np.allclose(self.camera_position(), expected, atol=1e-3), "the last frame")
        self.browser.call("Network.emulateNetworkConditions", offline=False, latency=0,
                          downloadThroughput=-1, uploadThroughput=-1)
        starts = sorted(event["timestamp"] for event in self.browser.seen("Network.requestWillBeSent")
                        if "/v1/render" in event["request"]["url"])
        self.assertGreater(np.diff(starts).min(), 0.09)
        self.rendering(lambda: self.browser.mouse("Wheel", x, y, deltaX=0, deltaY=-100))
        self.assertLess(math.hypot(*self.camera_position()), 4.9)
        self.rendering(self.browser.evaluate, "$('#reset').click()")
        self.assertNotIn("camera.position", self.queries()[-1])

    def test_a_calibrated_camera_orbits_from_where_it_is(self):
        self.write({**BOX, "camera": {"extrinsics": [[0, 1, 0, 0], [0, 0, -1, 0], [-1, 0, 0, 6]]}})
        self.browser.evaluate("$('#stage').focus()")
        self.rendering(self.browser.press, "+")
        self.assertEqual(self.camera_position(), [5, 0, 0])
        self.assertEqual(self.queries()[-1]["camera.up"], "0,0,1")

    def test_an_error_is_marked_at_its_place(self):
        for text, line, marked, words in (
                ('// é😀\n{"Objects": [{"shape": "box"},\n {"shap": "<b>"},]}', 3, '"shap": "<b>"', '"shape"'),
                ('{"objects": [],\n "name": "é😀", "width": 5 "height": 5}', 2, '"height"', "line 2"),
                ('{"objects": [],\n\n\n "lights": [{"type": "point"}]}', 4, '{"type": "point"}', "position")):
            self.write(text)
            self.assertEqual((self.text("#place"), self.text("mark")), (f"Line {line}", marked))
            self.assertIn(words, self.text("#message"))
            self.browser.evaluate("$('#place').click()")
            self.assertEqual(self.browser.evaluate(
                "$('#text').value.slice($('#text').selectionStart, $('#text').selectionEnd)"), marked)
        self.write(BOX)
        self.assertEqual((self.text("#message"), self.browser.evaluate("$$('mark').length")), ("", 0))

    def test_a_dropped_model_is_uploaded_once_and_again_when_lost(self):
        model = self.folder() / "part.obj"
        model.write_bytes(OBJ)
        self.rendering(self.browser.drop, model)
        size = {side: self.queries()[-1][side] for side in ("width", "height")}
        np.testing.assert_array_equal(self.picture(), self.daemon.render(OBJ, background="#f1efea", **size).array())
        self.choose("shading", "flat")
        self.assertEqual(len(self.queries("/v1/assets")), 1)
        self.daemon.request("DELETE", f"/v1/assets/{self.daemon.upload(OBJ)}")
        self.choose("shading", "unlit")
        self.assertEqual((len(self.queries("/v1/assets")), self.text("#message")), (2, ""))

    def test_a_dropped_scene_opens_and_a_dropped_image_is_a_texture(self):
        scene, image = self.folder() / "box.json", self.folder() / "red.png"
        scene.write_text(json.dumps(BOX), "utf-16")
        self.rendering(self.browser.drop, scene)
        self.assertEqual(json.loads(self.text("#lines")), BOX)
        Image.new("RGB", (2, 2), "red").save(image)
        self.rendering(self.browser.drop, image)
        picture = self.picture()
        red, green, blue = picture[picture.shape[0] // 2, picture.shape[1] // 2]
        self.assertTrue(red > 100 and green == blue == 0)

    def test_a_file_name_with_markup_stays_text(self):
        model = self.folder() / MARKUP
        model.write_bytes(bytes(9))
        self.browser.drop(model)
        self.browser.wait_for("$('#notice').className == 'error'")
        self.assertIn(MARKUP, self.text("#message"))
        model.write_bytes(OBJ)
        self.rendering(self.browser.drop, model)
        self.assertIn(json.dumps(MARKUP), self.text("#lines"))
        self.assertEqual(self.browser.evaluate("$$('img').length"), 2)

    def test_a_token_is_asked_for_and_the_curl_command_gives_the_same_picture(self):
        folder = self.folder()
        (folder / MARKUP).write_bytes(OBJ)
        with Daemon("--token", "hunter2") as daemon:
            self.browser.open(daemon.url, 900, 480)
            self.browser.wait_for("document.activeElement.id == 'token'")
            self.browser.call("Input.insertText", text="hunter2")
            self.rendering(lambda: self.browser.press("Enter", 13, text="\r"))
            self.rendering(self.browser.drop, folder / MARKUP)
            self.browser.evaluate("$('#copy').click()")
            command = self.browser.wait_for("$('#curl').value")
            self.assertNotIn("hunter2", command)
            token = {"Authorization": "Bearer hunter2"}
            daemon.request("DELETE", f"/v1/assets/{daemon.upload(OBJ, token)}", None, token)
            subprocess.run(["sh", "-ec", command], cwd=folder, env=environment({"RASTERD_TOKEN": "hunter2"}),
                           stdout=subprocess.DEVNULL, timeout=PATIENCE, check=True)
            with Image.open(folder / "color.png") as saved:
                np.testing.assert_array_equal(self.picture(), saved)

    def test_a_narrow_page_fits_and_tab_reaches_everything(self):
        self.browser.open(self.daemon.url, 320, 640)
        self.browser.wait_for("$('#stage').ariaBusy == 'false'")
        self.assertTrue(self.browser.evaluate("document.body.scrollWidth <= document.body.clientWidth"))
        for control in "example open copy ask-token output shading visibility save stage text".split():
            self.browser.press("Tab", 9)
            self.assertEqual(self.browser.evaluate("document.activeElement.id"), control)


if __name__ == "__main__":
    unittest.main()
