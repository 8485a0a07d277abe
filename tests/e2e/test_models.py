"""STL, OBJ, PLY and OFF as programs really write them, and what holds for every format."""

import itertools
import math
import os

import numpy
from PIL import Image

from daemon import run
from models import *

SQUARE_OBJ = "".join(f"v {words(point)}\nvt {(point[0] + 1) / 2} {(point[1] + 1) / 2}\n"
                     for point in SQUARE) + "usemtl my look\nf 1/1 2/2 3/3 4/4\n"


class EveryFormat(ModelTestCase):
    def test_the_square(self):
        for name, write in WRITERS.items():
            with self.subTest(name):
                self.assert_model(write(SQUARE, SQUARE_FACES))
                picture = self.look(write(SQUARE, SQUARE_FACES))
                self.assertEqual((picture.area(), picture.warning), (4, ""))

    def test_far_from_the_origin_or_tiny(self):
        def silhouette(body):
            return self.daemon.render(as_bytes(body), width=48, samples=1, up="y").array()[..., 3]

        expected = silhouette(obj())
        self.assertGreater(numpy.count_nonzero(expected), 48 * 48 / 3)
        far = (1e7 + 0.3, -2e7 + 0.6, 3e6 + 0.1)
        placed = Gltf()
        placed["nodes"] = [{"children": [1], "translation": far}, {"mesh": 0}]
        cases = {"glTF node": placed.text()}
        for name, write in WRITERS.items():
            cases[f"tiny {name}"] = write(moved(SQUARE, scale=1e-6), SQUARE_FACES)
            cases[f"far {name}"] = write(
                moved(SQUARE, far, 0.1) if name in PRECISE_WRITERS else moved(SQUARE, (1e6, 0, 1e6)),
                SQUARE_FACES)
        for name, body in cases.items():
            with self.subTest(name):
                self.assertLessEqual(numpy.count_nonzero(silhouette(body) != expected), 2)

    def test_empty(self):
        no_nodes = Gltf()
        no_nodes["scenes"] = [{}]
        for body in (text_stl([], []), binary_stl([], []), ply([], []), off([], []),
                     simple_3mf([], []), no_nodes.glb(), "mtllib a.mtl\n", collada(places=[])):
            with self.subTest(body[:20]):
                self.assertEqual(self.assert_refused(body, "is empty")["code"], "empty_model")

    def test_cut_off(self):
        for name, write in WRITERS.items():
            whole = as_bytes(write(SQUARE, SQUARE_FACES))
            with self.subTest(name):
                problem = self.assert_refused(whole[:-4 if name in ("obj", "off") else -20], "cut off")
                self.assertEqual(problem["code"], "invalid_model")

    def test_text_as_people_save_it(self):
        savings = {
            "byte-order mark": lambda text: b"\xef\xbb\xbf" + text.encode(),
            "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
            "UTF-16": lambda text: text.encode("utf-16"),
            "UTF-16, unmarked": lambda text: text.encode("utf-16-be"),
            "UTF-32": lambda text: text.encode("utf-32"),
            "blank lines": lambda text: ("\n" + text.replace("\n", " \t\n") + "\n\n").encode(),
            "no last line end": lambda text: text.rstrip().encode(),
        }
        plain = {"CR": lambda text: text.replace("\n", "\r").encode(),
                 "capitals": lambda text: text.upper().encode(),
                 "tabs": lambda text: text.replace(" ", "\t").encode(),
                 "decimal commas": lambda text: text.replace(".", ",").encode()}
        for name in ("text stl", "obj", "off", "text ply", "gltf", "dae", "fbx"):
            text = as_bytes(WRITERS[name](moved(SQUARE), SQUARE_FACES)).decode()
            for how, save in {**savings, **(plain if name in PRECISE_WRITERS else {})}.items():
                with self.subTest(name, how=how):
                    self.assert_model(save(text))

    def test_positions_that_are_not_finite_cost_only_their_faces(self):
        for name in ("stl", "text stl", "obj", "off", "ply", "glb"):
            with self.subTest(name):
                body = WRITERS[name]([*SQUARE, (math.nan, 0, math.inf)], [(0, 1, 4), *SQUARE_FACES])
                self.assert_model(body)
                self.assertIn("not finite", self.look(body).warning)

    def test_an_index_past_the_end(self):
        for name in ("obj", "off", "ply", "3mf", "glb"):
            with self.subTest(name):
                self.assert_refused(WRITERS[name](SQUARE, [(0, 1, 4), (0, 1, 2)]), "vertex")

    def test_concave_faces(self):
        for name in ("obj", "off", "ply", "dae", "fbx"):
            with self.subTest(name):
                self.assertEqual(self.look(WRITERS[name](ELL, [range(6)])).area(), 3)

    def test_edges_are_smooth_up_to_30_degrees(self):
        for name, (angle, smooth) in itertools.product(WRITERS, [(28, True), (32, False)]):
            slope = math.tan(math.radians(angle / 2))
            roof = [(0, -1, 0), (0, 1, 0), (-1, 0, -slope), (1, 0, -slope)]
            with self.subTest(name, angle=angle):
                picture = self.look(WRITERS[name](roof, [(0, 1, 2), (1, 0, 3)]), output="normal",
                                    format="npy")
                share = 0.05 if smooth else 1
                self.assert_near(picture.at(0.05, 0.05)[0],
                                 share * math.sin(math.radians(angle / 2)), 0.005)

    def test_only_stl_and_3mf_have_z_up(self):
        for name, write in WRITERS.items():
            with self.subTest(name):
                reply = self.daemon.render(as_bytes(write(SQUARE, SQUARE_FACES)), width=8)
                z_up = name.endswith(("stl", "3mf"))
                self.assertEqual(json.loads(reply.headers["X-Camera"])["up"], [0, not z_up, z_up])

    def test_model_format_names_what_content_cannot(self):
        headless = off().removeprefix("OFF\n")
        self.assert_refused(headless, "model_format", 415)
        self.assert_model(headless, model_format="off")
        self.assert_refused(obj(), '"ply"', model_format="ply")

    def test_a_highlight_under_the_default_lights_only(self):
        def pixels(**query):
            return self.daemon.render(binary_stl(), width=32, **query).array().astype(int)

        angles = [{"camera.azimuth": a, "camera.elevation": 60} for a in range(0, 360, 90)]
        gain = max((pixels(**view) - pixels(**view, **{"material.specular": "#000"})).max()
                   for view in angles)
        self.assertTrue(0 < gain < 40, gain)
        lit = self.look(binary_stl(), **{"lights.0.type": "directional",
                                         "lights.0.direction": "0,0,-1"})
        self.assert_color(lit, (204, 204, 204))

    def test_paths_on_the_host_are_never_opened(self):
        folder = self.folder()
        (folder / "red.mtl").write_text("newmtl my look\nKd 1 0 0\n")
        (folder / "picture.png").write_bytes(quarters_image())
        (folder / "square.bin").write_bytes(Gltf().data)
        picture = self.look(f"mtllib {folder}/red.mtl\n{SQUARE_OBJ}")
        self.assert_color(picture, (204, 204, 204))
        self.assertIn("is missing", picture.warning)
        picture = self.look(collada(diffuse='<texture texture="image" texcoord="uv"/>',
                                    image=f"file://{folder}/picture.png"))
        self.assertEqual(picture.at(-0.5, 0.5).tolist(), picture.at(0.5, 0.5).tolist())
        self.assertIn("is missing", picture.warning)
        self.assert_refused(Gltf().text(f"{folder}/square.bin"), "needs the side file")


class Stl(ModelTestCase):
    def test_binary_with_a_header_that_looks_like_text(self):
        for header in (b"solid part\nfacet normal 0 0 1\n", b'{"a": 1}', b"# OFF", bytes(80)):
            for tail in (b"", b"\0", b"\r\nsaved by a program " * 9):
                with self.subTest(header, tail=tail):
                    self.assert_model(binary_stl(header=header) + tail)

    def test_binary_with_no_count(self):
        self.assert_model(binary_stl(count=0))

    def test_binary_that_is_cut_off_says_how_much_there_is(self):
        self.assert_refused(binary_stl(header=b"solid", count=7), "holds 2 of its 7 triangles")
        self.assert_refused(bytes(60), "cut off in its header", model_format="stl")

    def test_normals_are_ignored(self):
        for body in (binary_stl(normal=(0, 0, 0)), binary_stl(normal=(1, 0, 0)),
                     binary_stl(normal=[math.nan] * 3), text_stl(normal="0 1 0"),
                     text_stl(normal="-1.#IND00 -nan(ind) 1.#QNAN")):
            picture = self.look(body, output="normal", format="npy")
            self.assert_near(picture.at(0, 0), (0, 0, -1), 1e-3)
            self.assertEqual(picture.warning, "")

    def test_several_solids(self):
        self.assert_model(text_stl() + text_stl([], []) + text_stl(moved(SQUARE, (0, 0, 5))), 4,
                          [(-1, -1, 0), (1, 1, 5)])

    def test_text_on_one_line_or_with_a_tail(self):
        self.assert_model(text_stl().replace("\n", " "))
        self.assert_model(text_stl() + "\x1a\0\0\0")

    def test_a_stray_zero_byte_does_not_make_text_binary(self):
        self.assert_model(text_stl().replace("my part", "my part\0", 1))

    def test_a_loop_of_four(self):
        self.assertEqual(self.look(text_stl(faces=[range(4)])).area(), 4)

    def test_a_wrong_word_is_placed(self):
        self.assert_refused(text_stl().replace("1 1 0", "1 one 0"), '"one" on line 6')


class Obj(ModelTestCase):
    def test_negative_indices_count_from_the_last_vertex_so_far(self):
        body = (obj(SQUARE, []) + "f -4 -3 -2 -1\n" + obj(moved(SQUARE, (0, 0, 3)), []) +
                "f -4 -3 \\\n  -2 # half\n")
        self.assert_model(body, 3, [(-1, -1, 0), (1, 1, 3)])

    def test_faces_may_come_first_and_stray_vertices_do_not_count(self):
        self.assert_model("f 1// 2// 3// 4//\n" + obj([*SQUARE, (50, 50, 50)], []))

    def test_vertex_colours(self):
        for color in ("1 0.2 0", "255 51 0"):
            body = "".join(f"v {words(point)} {color}\n" for point in SQUARE) + "f 1 2 3 4"
            self.assert_color(self.look(body), (255, 51, 0))

    def test_own_normals(self):
        body = obj(SQUARE, []) + "vn 3 0 4\nf 1//1 2//1 3//-1 4//1\n"
        self.assert_near(self.look(body, output="normal", format="npy").at(0, 0), (0.6, 0, -0.8),
                         1e-3)

    def test_lines_and_points(self):
        lines = self.look(obj(moved(SQUARE, (0.05, 0.05, 0)), []) + "l 1 2 3\n")
        self.assertEqual([lines.at(*place)[3] for place in ((0, -0.95), (1.05, 0), (0, 1.05))],
                         [255, 255, 0])
        points = self.look(obj(SQUARE, []) + "p 1 3\n")
        self.assertEqual([points.at(x, y)[3] for x, y, _ in SQUARE], [255, 0, 255, 0])

    def test_material_files_under_other_names(self):
        for written, sent in (("a.mtl", "a.mtl"), ("my look.mtl", "my look.mtl"),
                              ("C:\\Users\\me\\Look.MTL", "look.mtl"), ("./x/../a.mtl", "a.mtl"),
                              ('"my look.mtl"', "my look.mtl"), ("no.mtl a.mtl", "a.mtl"),
                              ("old name.mtl", "new name.mtl")):
            members = {"part.obj": f"mtllib {written}\n{SQUARE_OBJ}",
                       sent: "newmtl other\nKd 0 1 0\nnewmtl my look \nKd 1 0.2 0\n"}
            for body in (files(members), [archive(members)]):
                with self.subTest(written):
                    picture = self.look(*body)
                    self.assert_color(picture, (255, 51, 0))
                    self.assertEqual(picture.warning, "")

    def test_what_is_missing_gives_a_warning_and_a_picture(self):
        model = "mtllib a.mtl\n" + SQUARE_OBJ
        for members, warning in (({}, 'material file "a.mtl" is missing'),
                                 ({"a.mtl": "newmtl other"}, '"my look" is not defined'),
                                 ({"a.mtl": "newmtl my look\nKd 0\nmap_Kd b.png"}, '"b.png" is missing'),
                                 ({"a.mtl": "newmtl my look\nmap_Kd b.png", "b.png": "no"}, "skipped")):
            picture = self.look(*files({"a.obj": model, **members}))
            self.assert_color(picture, (204, 204, 204))
            self.assertIn(warning, picture.warning)

    def look_with(self, material, members=None, **query):
        return self.look(*files({"a.obj": "mtllib a.mtl\n" + SQUARE_OBJ,
                                 "a.mtl": "newmtl MY LOOK\n" + material, **(members or {})}), **query)

    def test_uvs_start_at_the_bottom(self):
        picture = self.look_with("Kd 1 1 1\nmap_Kd -bm 1 -o 0 0 -clamp on -blendu off maps\\My Map.PNG",
                                 {"my map.png": quarters_image()})
        self.assert_quarters(picture)

    def test_textures_in_older_formats(self):
        for format, mode, options in (("TGA", "RGB", {}), ("TGA", "RGBA", {"rle": True}),
                                      ("TGA", "P", {"orientation": 1}), ("BMP", "RGB", {}),
                                      ("BMP", "P", {}), ("BMP", "RGBA", {})):
            with self.subTest(format, mode=mode):
                members = {"map": quarters_image(format, mode, **options)}
                self.assert_quarters(self.look_with("map_Kd map", members))

    def test_opacity(self):
        for material, alpha in (("d 0.4", 102), ("Tr 0.6", 102), ("Tr 1", 255), ("Tr 0.4\nd 0.4", 102)):
            self.assert_color(self.look_with(f"Kd 1 0 0\n{material}"), (*RED, alpha))

    def test_emission(self):
        self.assert_color(self.look_with("Kd 0\nKe 0 0.2 1"), (0, 51, 255))
        self.assert_quarters(self.look_with("Kd 0\nmap_Ke a.png", {"a.png": quarters_image()}))

    def test_highlights(self):
        head_on = {"lights.0.type": "directional", "lights.0.direction": "0,0,-1"}
        for material, shines in (("Ks 1\nNs 200", True), ("Ks 1\nNs 0", False), ("Pr 0.3", True),
                                 ("Ks 1\nNs 200\nillum 1", False)):
            self.assertEqual(self.look_with(f"Kd 0\n{material}", **head_on).at(0, 0)[0] > 0, shines)

    def test_triangles_are_numbered_in_file_order(self):
        body = "".join(f"usemtl {name}\n" + obj(moved(SQUARE, (x, 0, 0), 0.4), []) + "f -4 -3 -2\n"
                       for name, x in (("a", -1), ("b", 0), ("a", 1)))
        picture = self.look(body, output="triangle")
        self.assertEqual([picture.at(x + 0.2, -0.2) for x in (-1, 0, 1)], [0, 1, 2])

    def test_the_command_line_finds_side_files_beside_the_model(self):
        folder = self.folder()
        os.mkdir(folder / "maps")
        (folder / "part.obj").write_text("mtllib before renaming.mtl\n" + SQUARE_OBJ)
        (folder / "part.mtl").write_text("newmtl my look\nmap_Kd Maps\\a%20b.png\n")
        (folder / "maps/a b.png").write_bytes(saved(Image.new("RGB", (1, 1), GREEN)))
        result = run("render", folder / "part.obj", "-o", folder / "out.png", "width=9",
                     "material.shading=unlit")
        self.assertEqual((result.returncode, result.stderr), (0, b""))
        self.assertEqual(Image.open(folder / "out.png").getpixel((4, 4)), (*GREEN, 255))


class Ply(ModelTestCase):
    FORMATS = ("ascii", "binary_little_endian", "binary_big_endian")
    QUAD = (INDICES, [[range(4)]])

    def test_types_and_extra_properties(self):
        vertices = (["float confidence", "short x", "char y", "list ushort double tags", "float z"],
                    [(0.5, x, y, [1.5, 2], z) for x, y, z in SQUARE])
        faces = (["uint flags", "list int ushort vertex_index"], [(7, face) for face in SQUARE_FACES])
        for format in self.FORMATS:
            with self.subTest(format):
                self.assert_model(ply_of({"camera": (["float x"], [[9]]), "vertex": vertices,
                                          "face": faces}, format))
                self.assert_model(ply_of({"face": faces, "vertex": vertices}, format))

    def test_binary_data_that_starts_like_a_line_end(self):
        vertices = (["uchar tag", *XYZ], [(10, *point) for point in SQUARE])
        head, data = ply_of({"vertex": vertices, "face": self.QUAD},
                            "binary_little_endian").split(b"end_header\n")
        for end in (b"\n", b"\r\n", b"\r"):
            self.assert_model((head + b"end_header\n").replace(b"\n", end) + data)

    def test_colours(self):
        for format, (type, color) in itertools.product(self.FORMATS, [
                ("uchar", (255, 51, 0)), ("ushort", (65535, 13107, 0)), ("float", (1, 0.2, 0))]):
            properties = XYZ + [f"{type} {name}" for name in ("red", "green", "blue", "alpha")]
            vertices = (properties, [(*point, *color, 0) for point in SQUARE])
            with self.subTest(format, type=type):
                picture = self.look(ply_of({"vertex": vertices, "face": self.QUAD}, format))
                self.assert_color(picture, (255, 51, 0))

    def test_colours_of_faces(self):
        faces = (INDICES + RGB, [(SQUARE_FACES[0], *RED), (SQUARE_FACES[1], *BLUE)])
        picture = self.look(ply_of({"vertex": (XYZ, SQUARE), "face": faces}))
        self.assert_color(picture, RED, (0.5, -0.5))
        self.assert_color(picture, BLUE, (-0.5, 0.5))

    def test_textures(self):
        uvs = [(u, 1 - v) for u, v in SQUARE_UVS]
        by_vertex = {"vertex": (XYZ + ["float s", "float t"], [p + uv for p, uv in zip(SQUARE, uvs)]),
                     "face": self.QUAD}
        by_corner = {"vertex": (XYZ, SQUARE),
                     "face": (INDICES + ["list uchar float texcoord"], [(range(4), sum(uvs, ()))])}
        for elements in (by_vertex, by_corner):
            body = ply_of(elements, comment="TextureFile scan.png")
            self.assert_quarters(self.look(*files({"a.ply": body, "scan.png": quarters_image()})))

    def test_normals_that_are_all_zero_count_as_none(self):
        for normal, seen in (((0, 0, 0), (0, 0, -1)), ((0, 0.6, 0.8), (0, -0.6, -0.8))):
            vertices = (XYZ + ["float nx", "float ny", "float nz"], [p + normal for p in SQUARE])
            picture = self.look(ply_of({"vertex": vertices, "face": self.QUAD}), output="normal",
                                format="npy")
            self.assert_near(picture.at(0, 0), seen, 1e-3)

    def test_no_faces_shows_points_or_edges(self):
        cloud = (XYZ + RGB, [(x, y, 0, *color) for (x, y), color in zip(QUARTERS, QUARTER_COLORS)])
        picture = self.look(ply_of({"vertex": cloud, "face": (INDICES, [])}))
        self.assert_quarters(picture)
        self.assertEqual(picture.at(0, 0)[3], 0)
        edges = ply_of({"vertex": (XYZ, moved(SQUARE, (0.05, 0.05, 0))),
                        "edge": (["int vertex1", "int vertex2"], [(0, 1)])})
        self.assertEqual([self.look(edges).at(0, y)[3] for y in (-0.95, 1.05)], [255, 0])

    def test_a_single_point(self):
        alpha = self.daemon.render(ply([(5, 6, 7)], []), width=33).array()[..., 3]
        self.assertEqual((alpha[16, 16], alpha[8, 8]), (255, 0))

    def test_strips(self):
        strips = (["list int int vertex_indices"], [[(0, 1, 3, 2, -1, 0, 1)]])
        body = ply_of({"vertex": (XYZ, SQUARE), "tristrips": strips})
        self.assertEqual(self.look(body, **{"material.cull": "back"}).area(), 4)

    def test_a_count_that_the_file_cannot_hold(self):
        self.assert_refused(ply().replace(b"vertex 4", b"vertex 4000000000"), "cut off")
        self.assert_refused(ply().replace(b"double x", b"real x"), '"real" on line 5')


class Off(ModelTestCase):
    def test_comments_and_counts_with_no_space(self):
        self.assert_model("# a square\n" + off().replace("\n", " # and more\n\n"))
        self.assert_model(off().replace("OFF\n", "OFF"))

    def test_colours(self):
        for color in ("1.0 0.2 0.0 0.75", "255 51 0"):
            self.assert_color(self.look(off(SQUARE, [range(4)]).rstrip() + f" {color}"), (255, 51, 0))
            vertices = "".join(f"{words(point)} 0 0 1 {color}\n" for point in SQUARE)
            self.assert_color(self.look(f"CNOFF 4 1 0\n{vertices}4 0 1 2 3"), (255, 51, 0))

    def test_weights(self):
        vertices = "".join(f"{words(point)} 2\n" for point in moved(SQUARE, scale=2))
        self.assert_model(f"4nOFF\n3\n4 1 0\n{vertices}4 0 1 2 3")
