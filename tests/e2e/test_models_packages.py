"""3MF, ZIP, Collada, FBX and images."""

import struct
import zipfile
import zlib

from PIL import Image

from models import *

COLORS = ('<basematerials id="7"><base name="a" displaycolor="#00FF00"/>'
          '<base name="b" displaycolor="#ff330000"/></basematerials>'
          '<m:colorgroup id="8"><m:color color="#FF0000"/><m:color color="#0000FFFF"/></m:colorgroup>')


def shifted(x=0, y=0, z=0):
    return f'transform="1 0 0 0 1 0 0 0 1 {x} {y} {z}"'


class ThreeMf(ModelTestCase):
    def test_a_slicers_project(self):
        # Ids start again in each part, and only the root's build counts.
        root = part_3mf(
            '<object id="1"><components>'
            '<component p:path="/3D/Objects/object%201.model" objectid="1" '
            'transform="0 2 0 -1 0 0 0 0 1 0 0 0"/>'
            f'<component p:path="/3D/Objects/B.model" objectid="1" {shifted(z=3)}/>'
            "</components></object>", f'<item objectid="1" {shifted(x=100)} printable="1"/>')
        parts = {"3D/Objects/object 1.model": part_3mf(f'<object id="1">{mesh_3mf()}</object>'),
                 "3D/Objects/b.model": part_3mf(f'<object id="1">{mesh_3mf(faces=[(0, 1, 2)])}</object>'),
                 "Metadata/plate_1.stl": binary_stl()}
        self.assert_model(package_3mf(root, parts, "3D/project.model"), 3, [(99, -2, 0), (101, 2, 3)])
        self.assert_refused(package_3mf(root), "object%201.model")

    def test_one_object_placed_25_times(self):
        items = "".join(f'<item objectid="1" {shifted(x / 2, y / 2)}/>'
                        for x in range(-2, 3) for y in range(-2, 3))
        body = package_3mf(part_3mf(f'<object id="1">{mesh_3mf(moved(SQUARE, scale=0.1))}</object>', items))
        self.assert_model(body, 50, moved(SQUARE_BOUNDS, scale=1.1))
        self.assertEqual(self.look(body).area(), 25 / 5 ** 2)

    def look_at(self, resources, others=None):
        return self.look(package_3mf(part_3mf(COLORS + resources), others))

    def test_the_colour_of_an_object_or_of_its_assembly(self):
        self.assert_color(self.look_at(f'<object id="1" pid="7" pindex="1">{mesh_3mf()}</object>'),
                          (255, 51, 0))
        self.assert_color(self.look_at(
            f'<object id="2">{mesh_3mf()}</object><object id="1" pid="8" pindex="1">'
            '<components><component objectid="2"/></components></object>'), BLUE)

    def test_faces_with_no_colour_of_their_own_take_the_assemblys(self):
        mesh = mesh_3mf(properties=['pid="8" p1="0"', ""])
        picture = self.look_at(f'<object id="2">{mesh}</object><object id="1" pid="8" pindex="1">'
                               '<components><component objectid="2"/></components></object>')
        self.assert_color(picture, RED, (0.5, -0.5))
        self.assert_color(picture, BLUE, (-0.5, 0.5))

    def test_colours_of_triangles_and_corners(self):
        mesh = mesh_3mf(properties=['pid="8" p1="0" p2="0" p3="1"', ""])
        picture = self.look_at(f'<object id="1" pid="7" pindex="0">{mesh}</object>')
        self.assert_color(picture, GREEN, (-0.5, 0.5))
        share = (0.05 + 1) / 2
        self.assert_color(picture, (srgb(1 - share), 0, srgb(share)), (0.85, 0.05))

    def test_layers_show_the_lowest(self):
        picture = self.look_at('<m:multiproperties id="9" pids="7 8"><m:multi pindices="1 0"/>'
                               f'</m:multiproperties><object id="1" pid="9" pindex="0">{mesh_3mf()}</object>')
        self.assert_color(picture, (255, 51, 0))
        self.assertIn("lowest layer", picture.warning)

    def test_a_displaced_mesh_is_drawn_smooth_and_apart_from_the_next(self):
        displaced = mesh_3mf(faces=[(0, 1, 2)]).replace("mesh>", "displacementmesh>")
        displaced = displaced.replace("<", "<d:").replace("<d:/", "</d:")
        resources = (f'<object id="1">{displaced}</object>'
                     f'<object id="2">{mesh_3mf([(x, y, 5) for x, y, _ in SQUARE])}</object>')
        second = package_3mf(part_3mf(resources, '<item objectid="2"/>'))
        self.assert_model(second, 2, [(-1, -1, 5), (1, 1, 5)])
        picture = self.look_at(resources)
        self.assert_near(picture.area(), 2, 0.11)
        self.assertIn("displacement", picture.warning)

    def test_shapes_that_are_left_out_are_named(self):
        beams = mesh_3mf().replace("</mesh>", '<b:beamlattice radius="1" minlength="1"/></mesh>')
        self.assertIn("beam", self.look_at(f'<object id="1">{beams}</object>').warning)
        boolean = f'<object id="2">{mesh_3mf()}</object><object id="1"><o:booleanshape objectid="2"/></object>'
        self.assert_refused(package_3mf(part_3mf(boolean)), "Boolean")

    def test_textures(self):
        uvs = "".join(f'<m:tex2coord u="{u}" v="{1 - v}"/>' for u, v in SQUARE_UVS)
        mesh = mesh_3mf(properties=[f'pid="3" p1="{a}" p2="{b}" p3="{c}"' for a, b, c in SQUARE_FACES])
        self.assert_quarters(self.look_at(
            '<m:texture2d id="2" path="/3D/Textures/a.png" tilestyleu="clamp"/>'
            f'<m:texture2dgroup id="3" texid="2">{uvs}</m:texture2dgroup><object id="1">{mesh}</object>',
            {"3D/Textures/a.png": quarters_image()}))

    def test_utf_16(self):
        part = part_3mf(f'<object id="1">{mesh_3mf()}</object>').replace("UTF-8", "UTF-16")
        self.assert_model(package_3mf(part.encode("utf-16")))

    def test_each_fault_is_named(self):
        square = part_3mf(f'<object id="1">{mesh_3mf()}</object>')
        for mention, part in {
                "object 1": part_3mf(""),
                "contains itself": part_3mf('<object id="1"><component objectid="1"/></object>'),
                'line 3, that needs a number in "y"': square.replace('y="-1"', 'y="low"'),
                "broken or cut off XML": square[:-30],
                "DOCTYPE": square.replace("<model", '<!DOCTYPE a [<!ENTITY b "c">]><model')}.items():
            with self.subTest(mention):
                self.assert_refused(package_3mf(part), mention)


class Archives(ModelTestCase):
    flags = ["--max-body", "1M", "--max-triangles", "100000"]

    def test_every_format_in_a_folder_with_litter(self):
        for name, write in WRITERS.items():
            extension = name.split()[-1].upper()
            members = {f"__MACOSX/my part/._part.{extension}": b"\0\5\x16\7", "my part/": "",
                       "my part/README.txt": "hello", f"my part/part.{extension}": write(SQUARE, SQUARE_FACES)}
            with self.subTest(name):
                self.assertEqual(self.assert_model(archive(members))["format"], extension.lower())

    def test_stored_and_64_bit_members(self):
        self.assert_model(archive({"a.obj": obj()}, zipfile.ZIP_STORED))
        limit, zipfile.ZIP64_LIMIT = zipfile.ZIP64_LIMIT, 10
        try:
            body = archive({"note": "x" * 99, "a.obj": obj()})
        finally:
            zipfile.ZIP64_LIMIT = limit
        self.assertIn(b"PK\6\6", body)
        self.assert_model(body)

    def test_a_name_in_a_code_page_is_found_by_its_unicode_path(self):
        stored, name = "gr\u00fcn.png".encode("cp437"), "gr\u00fcn.png".encode()
        model = "mtllib a.mtl\nusemtl a\n" + obj()
        for checked, found in ((stored, True), (b"the name before a renaming", False)):
            member = zipfile.ZipInfo("gr#n.png")
            member.extra = struct.pack("<HHBI", 0x7075, 5 + len(name), 1, zlib.crc32(checked)) + name
            body = archive({"a.obj": model, "a.mtl": b"newmtl a\nmap_Kd " + name, member: quarters_image()})
            picture = self.look(body.replace(b"gr#n.png", stored))
            self.assertEqual("missing" not in picture.warning, found, picture.warning)

    def test_of_several_models_the_richest_is_shown(self):
        body = archive({"a.stl": binary_stl(), "a.glb": Gltf(material=pbr((0, 1, 0, 1))).glb()})
        picture = self.look(body)
        self.assert_color(picture, GREEN)
        self.assertIn('"a.glb" is shown', picture.warning)
        self.assert_color(self.look(body, model_format="stl"), (204, 204, 204))

    def test_swelling_past_the_limit(self):
        padded = obj() + "\n" * 600_000
        self.assert_model(archive({"a.obj": padded, "unread.bin": bytes(5_000_000)}))
        self.assert_refused(archive({"a.obj": "mtllib a.mtl\n" + padded, "a.mtl": padded}),
                            "--max-body", 413)

    def test_a_size_that_lies(self):
        body = archive({"a.obj": obj() + "\n" * 5_000_000})
        true_size = struct.pack("<I", len(obj()) + 5_000_000)
        self.assert_refused(body.replace(true_size, struct.pack("<I", 1000)), "damaged")

    def test_instances_that_multiply_past_the_limit(self):
        doublings = "".join(f'<object id="{i}">' + f'<component objectid="{i + 1}"/>' * 2 + "</object>"
                            for i in range(1, 60))
        body = package_3mf(part_3mf(f'<object id="60">{mesh_3mf()}</object>{doublings}'))
        self.assert_refused(body, "--max-triangles", 413)

    def test_each_fault_is_named(self):
        stored = archive({"a.obj": obj()}, zipfile.ZIP_STORED)
        self.assert_refused(stored.replace(b"v 1 1", b"v 2 1"), "checksum")
        self.assert_refused(stored.replace(b"PK\1\2\x14\3\x14\0\0", b"PK\1\2\x14\3\x14\0\1"), "encrypted")
        self.assert_refused(archive({"a.obj": obj()}, zipfile.ZIP_BZIP2), "method 12")
        self.assert_refused(archive({"a.txt": "hello"}), "holds no file")
        self.assert_refused(archive({"a.obj": ""}), "empty")


class ColladaAndFbx(ModelTestCase):
    TOWER = [(0, 0, 0), (1, 0, 0), (0, 2, 0), (0, 0, 5)], [(0, 1, 2), (0, 1, 3)]

    def test_z_up_files_stand_upright(self):
        for body in (collada(*self.TOWER, up="Z_UP"), fbx(*self.TOWER, z_up=True)):
            self.assert_model(body, 2, [(0, 0, -2), (1, 5, 0)])

    def test_instances(self):
        self.assert_model(collada(places=[(0, 0, 0), (0, 0, 4), (3, 0, 0)]), 6, [(-1, -1, 0), (4, 1, 4)])

    def test_a_file_for_which_assimp_needs_more_memory_than_it_first_gets(self):
        self.assert_model(collada(faces=SQUARE_FACES * 40000), 80000)

    def test_colours(self):
        self.assert_color(self.look(collada()), RED)
        self.assert_color(self.look(fbx()), GREEN)

    def test_textures(self):
        body = collada(diffuse='<texture texture="image" texcoord="uv"/>', image="../a%20b.png")
        self.assert_quarters(self.look(*files({"a.dae": body, "a b.png": quarters_image()})))
        self.assert_quarters(self.look(fbx(embedded=quarters_image())))


class Images(ModelTestCase):
    def look_through(self, image):
        mesh = {"positions": SQUARE, "indices": SQUARE_FACES, "uvs": SQUARE_UVS}
        material = {"texture": {"asset": self.daemon.upload(image)}}
        return self.look(json.dumps({"objects": [{"mesh": mesh, "material": material}]}))

    def test_kinds(self):
        for format, mode, options, tolerance in (
                ("PNG", "RGB", {}, 1), ("PNG", "RGBA", {}, 1), ("PNG", "P", {}, 1),
                ("WEBP", "RGB", {"lossless": True}, 1), ("WEBP", "RGB", {"quality": 100}, 6),
                ("JPEG", "RGB", {"quality": 100}, 4), ("JPEG", "CMYK", {"quality": 100}, 4),
                ("JPEG", "RGB", {"quality": 100, "progressive": True}, 4)):
            with self.subTest(format, mode=mode, **options):
                picture = self.look_through(quarters_image(format, mode, **options))
                self.assert_quarters(picture, tolerance=tolerance)

    def test_greys(self):
        for format, mode, value in (("PNG", "L", 51), ("JPEG", "L", 51), ("PNG", "I;16", 51 * 257)):
            image = saved(Image.new(mode, (4, 4), value), format)
            self.assert_color(self.look_through(image), (51, 51, 51))

    def test_cut_off(self):
        noise = Image.fromarray(numpy.random.default_rng(1).integers(0, 256, (64, 64, 3), "u1"))
        for format in ("PNG", "JPEG", "WEBP"):
            whole = saved(noise, format)
            self.assert_problem(self.daemon.post("/v1/assets", whole[:len(whole) // 2]), 422,
                                "invalid_image", "cut off")

    def test_too_large(self):
        reply = self.daemon.post("/v1/assets", saved(Image.new("1", (16385, 1))))
        self.assert_problem(reply, 413, mentioning="16384")
