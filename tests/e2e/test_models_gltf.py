"""glTF and GLB."""

import math

from PIL import Image

from daemon import ROOT
from models import *

# Both made with Draco's own draco_encoder. The first is the square, with SQUARE_UVS; the second
# is 256 x 256 unit squares, which is one row of vertices more than 16-bit indices can count.
DRACO_SQUARE = (ROOT / "tests/e2e/data/square.drc").read_bytes()
DRACO_GRID = (ROOT / "tests/e2e/data/grid.drc").read_bytes()


def textured(image=None, uvs=SQUARE_UVS, sampler=None, **material):
    gltf = Gltf(material=pbr(**material))
    gltf.attribute("TEXCOORD_0", uvs)
    gltf.use = gltf.texture(image or quarters_image(), **(sampler or {}))
    gltf["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"] = gltf.use
    return gltf


class Geometry(ModelTestCase):
    def test_the_hierarchy_is_composed_and_instances_are_counted(self):
        gltf = Gltf()
        quarter_turn = [0, 0, math.sqrt(0.5), math.sqrt(0.5)]
        gltf["nodes"] = [
            {"children": [1, 2], "translation": [10, 0, 0], "rotation": quarter_turn},
            {"mesh": 0, "scale": [3, 1, 1]},
            {"mesh": 0, "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 4, 5, 1]},
            {"mesh": 0, "translation": [99, 99, 99]},  # in no scene
        ]
        self.assert_model(gltf.glb(), 4, [(5, -3, 0), (11, 3, 5)])

    def test_a_file_with_no_scene(self):
        gltf = Gltf()
        del gltf["scenes"], gltf["scene"]
        self.assert_model(gltf.text())
        del gltf["nodes"]
        self.assert_model(gltf.text())

    def test_a_mirrored_node_keeps_its_front(self):
        gltf = Gltf(material={})
        for scale, area in (([-1, 1, 1], 4), ([1, 1, -1], 0), ([1, 1, 1], 4)):
            gltf.node["scale"] = scale
            self.assertEqual(self.look(gltf.glb()).area(), area)

    def test_double_sided(self):
        gltf = Gltf(material={"doubleSided": True})
        gltf.node["rotation"] = [0, 1, 0, 0]
        self.assertEqual(self.look(gltf.glb()).area(), 4)

    def test_strips_and_fans_all_face_the_same_way(self):
        for mode, order in ((5, (0, 1, 3, 2)), (6, (0, 1, 2, 3))):
            for gltf in (Gltf(SQUARE, order, {}), Gltf([SQUARE[i] for i in order], None, {})):
                gltf.primitive["mode"] = mode
                self.assertEqual(self.look(gltf.glb()).area(), 4)

    def test_points_and_lines(self):
        sides = [(0, -0.95), (1.05, 0), (0, 1.05), (-0.95, 0)]
        for mode, drawn in ((0, "...."), (1, "x.x."), (2, "xxxx"), (3, "xxx.")):
            gltf = Gltf(moved(SQUARE, (0.05, 0.05, 0)), None)
            gltf.primitive["mode"] = mode
            picture = self.look(gltf.glb())
            self.assertEqual("".join("x" if picture.at(*side)[3] else "." for side in sides), drawn)
            self.assertGreater(picture.area(), 0)

    def test_sparse_accessors(self):
        for base, places, values in ((SQUARE, [2], [(1, 1, 7)]),
                                     ([(0, 0, 0)] * 4, [0, 3], [(-1, -1, 0), (1, 1, 7)])):
            gltf = Gltf(base)
            gltf["accessors"][0]["sparse"] = {
                "count": len(places),
                "indices": {"bufferView": gltf.view(bytes(places)), "componentType": 5121},
                "values": {"bufferView": gltf.view(numpy.float32(values).tobytes())}}
            self.assert_model(gltf.glb(), 2, [(-1, -1, 0), (1, 1, 7)])

    def test_quantised_attributes(self):
        for dtype, unit, normalized in (("i1", 127, True), ("i2", 32767, True), ("i2", 100, False)):
            gltf = textured()
            gltf["extensionsRequired"] = ["KHR_mesh_quantization"]
            gltf.attribute("POSITION", moved(SQUARE, scale=unit), dtype, normalized=normalized)
            gltf.attribute("TEXCOORD_0", numpy.multiply(SQUARE_UVS, 65535), "u2", normalized=True)
            gltf.node["scale"] = [1 if normalized else 1 / unit] * 3
            self.assert_model(gltf.glb())
            self.assert_quarters(self.look(gltf.glb()))

    def test_interleaved_attributes_and_every_index_type(self):
        for dtype in ("u1", "u2", "u4"):
            gltf = Gltf()
            view = gltf.view(numpy.float32([(9, *point, 9) for point in SQUARE]).tobytes(),
                             byteStride=20)
            gltf["accessors"][0].update(bufferView=view, byteOffset=4)
            gltf.primitive["indices"] = gltf.accessor(numpy.ravel(SQUARE_FACES), dtype)
            self.assert_model(gltf.glb())

    def test_normals_that_are_not_finite_are_dropped(self):
        gltf = Gltf()
        gltf.attribute("NORMAL", [(1, 0, 0)] * 3 + [(math.nan, 0, 0)])
        picture = self.look(gltf.glb(), output="normal", format="npy")
        self.assert_near(picture.at(0, 0), (0, 0, -1), 1e-3)
        self.assertIn("normals that are not finite", picture.warning)

    def test_morph_targets_at_their_default_weights(self):
        gltf = Gltf()
        gltf.primitive["targets"] = [{"POSITION": gltf.accessor([(0, 0, 8)] * 4)},
                                     {"POSITION": gltf.accessor([(4, 0, 0)] * 4)}]
        gltf["meshes"][0]["weights"] = [0.25, 0]
        self.assert_model(gltf.glb(), 2, moved(SQUARE_BOUNDS, (0, 0, 2)))
        gltf.node["weights"] = [0, 0.5]
        self.assert_model(gltf.glb(), 2, moved(SQUARE_BOUNDS, (2, 0, 0)))

    def test_a_skin_follows_its_joints_and_not_its_node(self):
        gltf = Gltf()
        gltf.attribute("JOINTS_0", [(0, 1, 0, 0)] * 4, "u1")
        gltf.attribute("WEIGHTS_0", [(1, 0, 0, 0)] * 2 + [(0.5, 0.5, 0, 0)] * 2)
        gltf.attribute("NORMAL", [(0, 0, 1)] * 4)
        gltf.node.update(skin=0, translation=[50, 0, 0])
        gltf["nodes"] += [{"translation": [1, 0, 0], "children": [2]}, {"translation": [0, 0, 6]}]
        binds = numpy.array([numpy.eye(4)] * 2)
        binds[1, 3, 2] = -2
        gltf["skins"] = [{"joints": [1, 2], "inverseBindMatrices": gltf.accessor(binds)}]
        self.assert_model(gltf.glb(), 2, [(0, -1, 0), (2, 1, 2)])

    def test_instancing(self):
        gltf = Gltf()
        attributes = {"TRANSLATION": gltf.accessor([(0, 0, z) for z in range(3)]),
                      "SCALE": gltf.accessor([(1, 1, 1), (2, 1, 1), (1, 1, 1)])}
        gltf.node["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
        self.assert_model(gltf.glb(), 6, [(-2, -1, 0), (2, 1, 2)])

    def compress(self, gltf, data, vertices, triangles):
        names = list(gltf.primitive["attributes"])
        for accessor in gltf["accessors"]:
            accessor["count"] = 3 * triangles if accessor["type"] == "SCALAR" else vertices
            del accessor["bufferView"]
        gltf["accessors"][1]["componentType"] = 5125
        gltf["extensionsUsed"] = gltf["extensionsRequired"] = ["KHR_draco_mesh_compression"]
        gltf.primitive["extensions"] = {"KHR_draco_mesh_compression": {
            "bufferView": gltf.view(data), "attributes": {name: names.index(name) for name in names}}}
        return gltf.glb()

    def test_draco(self):
        body = self.compress(textured(), DRACO_SQUARE, 4, 2)
        self.assert_model(body)
        self.assert_quarters(self.look(body))
        self.assert_refused(self.compress(Gltf(), DRACO_SQUARE[:40], 4, 2), "damaged")

    def test_draco_with_32_bit_indices(self):
        gltf = Gltf(material={})
        gltf.node.update(scale=[1 / 128] * 3, translation=[-1, -1, 0])
        body = self.compress(gltf, DRACO_GRID, 257 * 257, 2 * 256 * 256)
        self.assert_model(body, 2 * 256 * 256)
        seen = self.look(body, output="triangle", width=1024).pixels
        self.assertEqual(numpy.count_nonzero(seen >= 0), 512 * 512)
        self.assertEqual(len(numpy.unique(seen[seen >= 0])), 2 * 256 * 256)


class Materials(ModelTestCase):
    def test_factors_and_vertex_colours_are_linear(self):
        gltf = Gltf(material=pbr((0.5, 1, 0.2, 1)))
        self.assert_color(self.look(gltf.glb()), (srgb(0.5), 255, srgb(0.2)))
        gltf.attribute("COLOR_0", [(255, 51, 255, 0)] * 4, "u1", normalized=True)
        self.assert_color(self.look(gltf.glb()), (srgb(0.5), srgb(0.2), srgb(0.2)))

    def test_alpha_modes(self):
        for members, alpha in (({}, 255), ({"alphaMode": "OPAQUE"}, 255),
                               ({"alphaMode": "BLEND"}, 127.5), ({"alphaMode": "MASK"}, 255),
                               ({"alphaMode": "MASK", "alphaCutoff": 0.6}, 0)):
            with self.subTest(**members):
                picture = self.look(Gltf(material=pbr((1, 0, 0, 0.5), **members)).glb())
                self.assert_near(picture.at(0, 0)[3], alpha, 1)

    def test_what_a_mask_cuts_away_has_no_depth(self):
        for cutoff, kept in ((0.4, True), (0.6, False)):
            model = Gltf(material=pbr((1, 0, 0, 0.5), alphaMode="MASK", alphaCutoff=cutoff)).glb()
            for method in ("zbuffer", "raycast"):
                depth = self.daemon.render(model, width=16, output="depth", visibility=method).array()
                self.assertEqual(depth.any(), kept, (cutoff, method))

    def test_alpha_modes_with_a_texture(self):
        image = Image.new("RGBA", (2, 2))
        image.putdata([(*RED, alpha) for alpha in (0, 102, 153, 255)])
        image = saved(image.resize((32, 32), Image.NEAREST))
        for mode, factor, alphas in (("OPAQUE", 1, [255] * 4), ("MASK", 1, [0, 0, 255, 255]),
                                     ("MASK", 0.7, [0, 0, 0, 255]), ("BLEND", 0.5, [0, 51, 76, 128])):
            with self.subTest(mode, factor=factor):
                picture = self.look(textured(image, color=(1, 1, 1, factor), alphaMode=mode).glb())
                self.assert_near([picture.at(*place)[3] for place in QUARTERS], alphas, 1)

    def test_images_embedded_beside_and_missing(self):
        gltf = textured()
        self.assert_quarters(self.look(gltf.glb()))
        gltf["images"] = [{"uri": data_uri(quarters_image())}]
        self.assert_quarters(self.look(gltf.text()))
        gltf["images"] = [{"uri": "maps/my%20map.png"}]
        members = {"pack/a.gltf": gltf.text("a.bin"), "pack/a.bin": gltf.data,
                   "other/my map.png": "a decoy", "pack/maps/my map.png": quarters_image()}
        self.assert_quarters(self.look(archive(members)))
        picture = self.look(gltf.glb())
        self.assert_color(picture, WHITE)
        self.assertIn("is missing", picture.warning)

    def test_webp_textures(self):
        gltf = textured(quarters_image("WEBP", lossless=True))
        gltf["textures"][0] = {"extensions": {"EXT_texture_webp": {"source": 0}}}
        gltf["extensionsRequired"] = ["EXT_texture_webp"]
        self.assert_quarters(self.look(gltf.glb()))

    def test_sampler_wraps(self):
        shifted = [(u + 1, v) for u, v in SQUARE_UVS]
        for wrap, colors in ((10497, QUARTER_COLORS), (33071, [GREEN, GREEN, WHITE, WHITE]),
                             (33648, [GREEN, RED, WHITE, BLUE])):
            gltf = textured(uvs=shifted, sampler={"wrapS": wrap})
            self.assert_quarters(self.look(gltf.glb()), colors)

    def test_a_second_uv_set(self):
        gltf = textured(uvs=[(0.25, 0.25)] * 4)
        gltf.attribute("TEXCOORD_1", SQUARE_UVS)
        gltf.use["texCoord"] = 1
        self.assert_quarters(self.look(gltf.glb()))

    def test_texture_transform(self):
        # A quarter turn takes (u, v) to (v, -u).
        for transform, colors in (({"offset": [0.5, 0], "scale": [0.5, 1]}, [GREEN, GREEN, WHITE, WHITE]),
                                  ({"rotation": math.pi / 2}, [BLUE, RED, WHITE, GREEN])):
            gltf = textured()
            gltf.use["extensions"] = {"KHR_texture_transform": transform}
            self.assert_quarters(self.look(gltf.glb()), colors)

    def test_unlit_and_emissive_need_no_light(self):
        dark = {"lights.0.intensity": 0}
        unlit = pbr((0.5, 0, 1, 1), extensions={"KHR_materials_unlit": {}})
        glowing = pbr(emissiveFactor=[0.25, 0, 0.5],
                      extensions={"KHR_materials_emissive_strength": {"emissiveStrength": 2}})
        for material in (unlit, glowing):
            self.assert_color(self.look(Gltf(material=material).glb(), **dark), (srgb(0.5), 0, 255))
        gltf = Gltf(material=pbr(emissiveFactor=[1, 1, 1]))
        gltf.attribute("TEXCOORD_0", SQUARE_UVS)
        gltf["materials"][0]["emissiveTexture"] = gltf.texture(quarters_image())
        self.assert_quarters(self.look(gltf.glb(), **dark))

    def test_specular_glossiness(self):
        for members, color in (({"diffuseFactor": [0, 0.5, 1, 1]}, (0, srgb(0.5), 255)),
                               ({"diffuseFactor": [0, 0, 0, 1], "specularFactor": [1, 0.5, 0]},
                                (255, srgb(0.5), 0))):
            material = {"extensions": {"KHR_materials_pbrSpecularGlossiness": members}}
            self.assert_color(self.look(Gltf(material=material).glb()), color)

    def test_glass_shows_what_is_behind(self):
        material = pbr(extensions={"KHR_materials_transmission": {"transmissionFactor": 1}})
        self.assertTrue(0 < self.look(Gltf(material=material).glb()).at(0, 0)[3] < 128)

    def test_highlights_follow_roughness_and_take_a_metals_colour(self):
        def highlight(metallic, roughness, direction="0,0,-1"):
            material = pbr((1, 0.3, 0, 1))
            material["pbrMetallicRoughness"].update(metallicFactor=metallic, roughnessFactor=roughness)
            return self.look(Gltf(material=material).glb(), **{
                "lights.0.type": "directional", "lights.0.direction": direction,
                "material.diffuse": "#000"}).at(0, 0)[:3]

        plastic, chalk, gold = highlight(0, 0.3), highlight(0, 1), highlight(1, 0.3)
        self.assertEqual(len(set(plastic)), 1)
        self.assertGreater(plastic[0], 3 * chalk[0])
        self.assertTrue(gold[0] > gold[1] > gold[2] == 0, gold)
        self.assertLess(highlight(0, 0.3, "1,0,-1")[0], highlight(0, 1, "1,0,-1")[0])

    def test_the_requests_material_goes_over_the_files(self):
        body = Gltf(material=pbr((1, 0, 0, 1))).glb()
        self.assert_color(self.look(body, **{"material.diffuse": "#0f0"}), GREEN)


class Refusals(ModelTestCase):
    def test_a_required_extension_is_refused_by_name(self):
        gltf = Gltf()
        gltf["extensionsUsed"] = ["VENDOR_made_up"]
        self.assert_model(gltf.glb())
        gltf["extensionsRequired"] = ["VENDOR_made_up"]
        self.assert_refused(gltf.glb(), "VENDOR_made_up")

    def test_each_fault_is_named(self):
        faults = {
            "version 1.0": lambda gltf: gltf["asset"].update(version="1.0"),
            "version 2.1": lambda gltf: gltf["asset"].update(version="2.1", minVersion="2.1"),
            "meshes[3]": lambda gltf: gltf.node.update(mesh=3),
            "not a number": lambda gltf: gltf.node.update(mesh="first"),
            "contains itself": lambda gltf: gltf.node.update(children=[0]),
            "list of 3 numbers": lambda gltf: gltf.node.update(scale=[1, 2]),
            "past the end": lambda gltf: gltf["accessors"][0].update(count=5),
            "whole number": lambda gltf: gltf["accessors"][0].update(count=-1),
            "componentType": lambda gltf: gltf["accessors"][0].update(componentType=7),
            "2 components": lambda gltf: gltf["accessors"][0].update(type="VEC2"),
            "NORMAL of 3 elements": lambda gltf: gltf.attribute("NORMAL", [(0, 0, 1)] * 3),
            "cut off": lambda gltf: gltf["bufferViews"][0].update(byteLength=999),
            "mode 9": lambda gltf: gltf.primitive.update(mode=9),
        }
        for mention, spoil in faults.items():
            gltf = Gltf()
            spoil(gltf)
            with self.subTest(mention):
                self.assert_refused(gltf.glb(), mention)
        self.assert_refused(Gltf().text().replace('"scene": 0', '"scene" 0'), "JSON on line 5")
        self.assert_refused(Gltf().text("data:;base64,AA*A"), "base64")

    def test_a_scene_that_uses_an_asset_is_not_taken_for_a_gltf(self):
        scene = {"materials": {"asset": {"diffuse": "#0f0"}},
                 "objects": [{"asset": self.daemon.upload(Gltf().glb()), "material": "asset"}]}
        self.assert_color(self.look(json.dumps(scene)), GREEN)
