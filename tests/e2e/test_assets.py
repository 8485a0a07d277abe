"""The asset store, in memory and in a folder."""

import gzip
import hashlib
import os
import resource

from daemon import Daemon, DaemonTestCase, TestCase, form, run
from samples import RED_MTL, SQUARE_OBJ, UNLIT, mesh, red_square

# Nothing at its start says that it is an OBJ.
DISGUISED_OBJ = b"just a line of words\n" * 4000 + SQUARE_OBJ


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def draw(daemon, id):
    return daemon.render({"objects": [{"asset": id}]}, **UNLIT)


def centre(reply):
    return reply.image().getpixel((8, 8))[:3]


def limit_files():
    resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000))


def red_form(order=1):
    return form(*[("a", "square.obj", red_square()), ("b", "red.mtl", RED_MTL)][::order])


class InMemory(DaemonTestCase):
    flags = ["--max-memory", "16M"]

    def test_an_asset_from_upload_to_removal(self):
        content = mesh(3)
        reply = self.daemon.post("/v1/assets", gzip.compress(content))
        path = f"/v1/assets/{sha256(content)}"
        self.assertEqual((reply.status, reply.headers["Location"]), (201, path))
        self.assertEqual((reply.json()["id"], reply.json()["triangles"]), (sha256(content), 3))
        self.assertEqual(self.daemon.post("/v1/assets", content).body, reply.body)
        self.assertEqual(self.daemon.get(path).body, reply.body)
        self.assertEqual(self.daemon.get(f"/v1/assets/{sha256(content).upper()}").body, reply.body)
        self.assertEqual(self.daemon.request("HEAD", path).status, 200)
        inline = self.daemon.render(b'{"objects": [{"mesh": %s}]}' % content, **UNLIT)
        self.assertEqual(draw(self.daemon, sha256(content)).body, inline.body)

        self.assertEqual(self.daemon.request("DELETE", path).status, 204)
        for method in ("GET", "DELETE"):
            self.assert_problem(self.daemon.request(method, path), 404, "asset_not_found")
        self.assert_problem(draw(self.daemon, sha256(content)), 404, "asset_not_found")
        self.assert_problem(self.daemon.get("/v1/assets/.."), 404, "asset_not_found", "64 hex")

    def test_the_id_of_several_files_ignores_their_order(self):
        id = self.daemon.upload(*red_form())
        self.assertEqual(self.daemon.upload(*red_form(-1)), id)
        self.assertEqual(centre(draw(self.daemon, id)), (255, 0, 0))
        twice = form(("a", "square.obj", SQUARE_OBJ), ("b", "square.obj", RED_MTL))
        self.assert_problem(self.daemon.post("/v1/assets", *twice), 400, None, "square.obj")

    def test_a_format_named_in_the_form_is_not_one_of_the_files(self):
        id = self.daemon.upload(*form(("model_format", "obj"), ("file", "upload", DISGUISED_OBJ)))
        self.assertEqual(id, sha256(DISGUISED_OBJ))
        self.daemon.request("DELETE", f"/v1/assets/{id}")
        self.assert_problem(self.daemon.post("/v1/assets", DISGUISED_OBJ), 415)

    def test_the_least_recently_used_goes_first(self):
        used, unused = (self.daemon.upload(mesh(5000, seed)) for seed in (0, 1))
        for seed in range(2, 200):
            self.daemon.upload(mesh(5000, seed))
            self.assertEqual(self.daemon.get(f"/v1/assets/{used}").status, 200)
            if self.daemon.metrics()["rasterd_asset_evictions_total"] > 5:
                break
        self.assert_problem(draw(self.daemon, unused), 404, "asset_not_found")
        metrics = self.daemon.metrics()
        self.assertGreaterEqual(metrics["rasterd_asset_hits_total"], seed - 1)
        self.assertGreaterEqual(metrics["rasterd_asset_misses_total"], 1)
        self.assertEqual(metrics["rasterd_asset_bytes"], metrics["rasterd_memory_used_bytes"])


class InAFolder(TestCase):
    def test_what_got_its_201_survives_a_kill(self):
        folder = self.folder() / "made" / "on need"
        with Daemon("--asset-dir", folder) as daemon:
            ids = [daemon.upload(mesh()), daemon.upload(*red_form()),
                   daemon.upload(DISGUISED_OBJ, model_format="obj")]
            pictures = [draw(daemon, id).image() for id in ids]
            daemon.kill()
        for id in ids:
            self.assertEqual(sha256((folder / id).read_bytes()), id)
        with Daemon("--asset-dir", folder) as daemon:
            self.assertEqual([draw(daemon, id).image() for id in ids], pictures)

    def test_replicas_share_uploads_and_removals(self):
        flags = ("--asset-dir", self.folder())
        with Daemon(*flags) as one, Daemon(*flags) as other:
            id = one.upload(*red_form())
            self.assertEqual(centre(draw(other, id)), (255, 0, 0))
            self.assertEqual(one.request("DELETE", f"/v1/assets/{id}").status, 204)
            self.assert_problem(draw(other, id), 404, "asset_not_found")
            self.assertEqual(other.metrics()["rasterd_assets"], 0)
            self.assertEqual(sorted(os.listdir(flags[1])), ["tmp", "version"])

    def test_a_replica_follows_a_new_reading_of_the_same_files(self):
        flags = ("--asset-dir", self.folder())
        models = [("a", "one.obj", SQUARE_OBJ), ("b", "two.obj", SQUARE_OBJ + b"f 1 2 3\n")]
        with Daemon(*flags) as one, Daemon(*flags) as other:
            for order, triangles in ((1, 2), (1, 2), (-1, 3)):
                id = one.upload(*form(*models[::order]))
                self.assertEqual(other.get(f"/v1/assets/{id}").json()["triangles"], triangles)

    def test_damage_is_noticed_and_an_upload_mends_it(self):
        folder = self.folder()
        with Daemon("--asset-dir", folder) as writer:
            for suffix, damage in (("", lambda text: text.replace(b"Kd 1 0", b"Kd 0 1")),
                                   (".notes", lambda text: text.replace(b"square", b"sqvare")),
                                   ("", lambda text: text + b" "), ("", lambda text: b""),
                                   (".notes", lambda text: b"")):
                id = writer.upload(*red_form())
                file = folder / (id + suffix)
                file.write_bytes(damage(file.read_bytes()))
                with Daemon("--asset-dir", folder) as reader:
                    self.assert_problem(draw(reader, id), 404, "asset_not_found")
                    self.assertEqual(reader.log("asset_damaged")[0]["asset"], id)
                    writer.upload(*red_form())
                    self.assertEqual(centre(draw(reader, id)), (255, 0, 0))

    def test_a_write_that_fails_gives_no_201_and_leaves_nothing(self):
        folder = self.folder()
        with Daemon("--asset-dir", folder, preexec_fn=limit_files) as daemon:
            kept = daemon.upload(mesh())
            reply = daemon.post("/v1/assets", mesh(5000))
            self.assert_problem(reply, 503, "storage_failed", "--asset-dir")
            self.assert_problem(draw(daemon, sha256(mesh(5000))), 404, "asset_not_found")
            self.assertEqual(draw(daemon, kept).status, 200)
        self.assertEqual({file.name for file in folder.rglob("*")}, {"tmp", "version", kept})

    def test_what_is_stored_already_needs_no_room(self):
        folder = self.folder()
        with Daemon("--asset-dir", folder) as daemon:
            id = daemon.upload(mesh(5000))
        with Daemon("--asset-dir", folder, preexec_fn=limit_files) as daemon:
            self.assertEqual(daemon.upload(mesh(5000)), id)

    def test_a_folder_of_version_1_written_from_the_documentation(self):
        """The format is permanent. Never change this test to suit the program."""
        folder = self.folder()
        (folder / "version").write_text("rasterd-assets 1\n")
        (folder / "tmp").mkdir()
        for name in (".rasterd-old", ".rasterd-new"):
            (folder / "tmp" / name).write_text("cut off")
        os.utime(folder / "tmp/.rasterd-old", (0, 0))

        def store(content, notes=None):
            (folder / sha256(content)).write_bytes(content)
            if notes:
                text = b"rasterd-notes 1\n" + notes
                (folder / f"{sha256(content)}.notes").write_bytes(
                    text + b"sha256 " + sha256(text).encode() + b"\n")
            return sha256(content)

        plain = store(mesh(2))
        named = store(DISGUISED_OBJ, b"model_format obj\nlater_key is passed over\n")
        bundle = store(b"rasterd-bundle 1\n20 red.mtl\n" + RED_MTL + b"\n"
                       + b"%d square.obj\n" % len(red_square()) + red_square() + b"\n",
                       b"name square.obj\n")
        with Daemon("--asset-dir", folder) as daemon:
            for id in (plain, named, bundle):
                self.assertEqual(daemon.get(f"/v1/assets/{id}").json().get("triangles"), 2)
            self.assertEqual(centre(draw(daemon, bundle)), (255, 0, 0))
            self.assertEqual(daemon.upload(*red_form()), bundle)
        self.assertEqual(os.listdir(folder / "tmp"), [".rasterd-new"])

    def test_a_folder_of_another_version_is_left_alone(self):
        folder = self.folder()
        (folder / "version").write_text("rasterd-assets 12\n")
        result = run("serve", "--port", 0, "--asset-dir", folder)
        self.assertEqual(result.returncode, 1)
        self.assertIn(b"later release", result.stderr)
