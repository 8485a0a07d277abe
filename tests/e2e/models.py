"""Writers of small model files, and a way to look at them that geometry can predict."""

import base64
import io
import json
import struct
import zipfile

import numpy
from PIL import Image

from daemon import DaemonTestCase, form

RED, GREEN, BLUE, WHITE = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)

SQUARE = [(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]
SQUARE_FACES = [(0, 1, 2), (0, 2, 3)]
SQUARE_BOUNDS = [(-1, -1, 0), (1, 1, 0)]
SQUARE_UVS = [(0, 1), (1, 1), (1, 0), (0, 0)]  # from the top left

# The square without its upper right quarter. A fan from the first corner would cover some of that.
ELL = [(1, 0, 0), (0, 0, 0), (0, 1, 0), (-1, 1, 0), (-1, -1, 0), (1, -1, 0)]

QUARTERS = [(-0.5, 0.5), (0.5, 0.5), (-0.5, -0.5), (0.5, -0.5)]
QUARTER_COLORS = [RED, GREEN, BLUE, WHITE]


def quarters_image(format="PNG", mode="RGB", **options):
    image = Image.new("RGB", (2, 2))
    image.putdata(QUARTER_COLORS)
    return saved(image.resize((34, 34), Image.NEAREST).convert(mode), format, **options)


def saved(image, format="PNG", **options):
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()


def data_uri(content):
    return "data:application/octet-stream;base64," + base64.b64encode(content).decode()


def srgb(intensity):
    return 255 * (12.92 * intensity if intensity <= 0.0031308 else
                  1.055 * intensity ** (1 / 2.4) - 0.055)


def moved(points, offset=(0, 0, 0), scale=1):
    return (numpy.array(points, float) * scale + offset).tolist()


def words(numbers):
    return " ".join(map(repr, numpy.ravel(numbers).tolist()))


def archive(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return file.getvalue()


def binary_stl(points=SQUARE, faces=SQUARE_FACES, header=b"", normal=(0, 0, 1), count=None):
    facets = [struct.pack("<12fH", *normal, *(x for i in face for x in points[i]), 0)
              for face in faces]
    return (header.ljust(80, b" ") + struct.pack("<I", len(faces) if count is None else count) +
            b"".join(facets))


def text_stl(points=SQUARE, faces=SQUARE_FACES, normal="0 0 1"):
    facets = [f"facet normal {normal}\n outer loop\n" +
              "".join(f"  vertex {words(points[i])}\n" for i in face) + " endloop\nendfacet\n"
              for face in faces]
    return "solid my part\n" + "".join(facets) + "endsolid my part\n"


def obj(points=SQUARE, faces=SQUARE_FACES):
    return ("".join(f"v {words(point)}\n" for point in points) +
            "".join(f"f {words(numpy.add(face, 1))}\n" for face in faces))


def off(points=SQUARE, faces=SQUARE_FACES):
    return (f"OFF\n{len(points)} {len(faces)} 0\n" + "".join(f"{words(p)}\n" for p in points) +
            "".join(f"{len(face)} {words(face)}\n" for face in faces))


PLY_CODES = dict(char="b", uchar="B", short="h", ushort="H", int="i", uint="I", float="f",
                 double="d")


def ply_of(elements, format="ascii", comment="made for a test"):
    """`elements` maps a name to its properties, such as "float x", and its records."""
    head, body = f"ply\nformat {format} 1.0\ncomment {comment}\n", b""
    for name, (properties, records) in elements.items():
        head += f"element {name} {len(records)}\n" + "".join(f"property {p}\n" for p in properties)
        for record in records:
            typed = []
            for (*types, _), value in zip(map(str.split, properties), record):
                typed += ([(types[1], len(value))] + [(types[2], item) for item in value]
                          if types[0] == "list" else [(types[0], value)])
            if format == "ascii":
                body += (" ".join(repr(value) for _, value in typed) + "\n").encode()
            else:
                order = ">" if "big" in format else "<"
                body += b"".join(struct.pack(order + PLY_CODES[t], value) for t, value in typed)
    return (head + "end_header\n").encode() + body


XYZ = ["double x", "double y", "double z"]
RGB = ["uchar red", "uchar green", "uchar blue"]
INDICES = ["list uchar int vertex_indices"]


def ply(points=SQUARE, faces=SQUARE_FACES, format="binary_little_endian"):
    return ply_of({"vertex": (XYZ, points), "face": (INDICES, [[face] for face in faces])}, format)


class Gltf(dict):
    """One node, with one primitive that starts as the square."""

    TYPES = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}

    def __init__(self, points=SQUARE, faces=SQUARE_FACES, material=None):
        self.data, self.primitive, self.node = b"", {"attributes": {}}, {"mesh": 0}
        super().__init__(asset={"version": "2.0"}, scene=0, scenes=[{"nodes": [0]}],
                         nodes=[self.node], meshes=[{"primitives": [self.primitive]}])
        self.attribute("POSITION", points)
        if faces:
            self.primitive["indices"] = self.accessor(numpy.ravel(faces), "u2")
        if material is not None:
            self.primitive["material"] = self.add("materials", material)

    def add(self, table, item):
        self.setdefault(table, []).append(item)
        return len(self[table]) - 1

    def view(self, content, **members):
        offset = len(self.data)
        self.data += content + bytes(-len(content) % 4)
        return self.add("bufferViews",
                        dict(buffer=0, byteOffset=offset, byteLength=len(content), **members))

    def accessor(self, values, dtype="f4", **members):
        array = numpy.array(values, dtype)
        width = array.size // len(array)
        members = dict(componentType=self.TYPES[dtype], count=len(array),
                       type={1: "SCALAR", 16: "MAT4"}.get(width, f"VEC{width}"), **members)
        if array.any():
            members["bufferView"] = self.view(array.tobytes())
        return self.add("accessors", members)

    def attribute(self, name, values, dtype="f4", **members):
        self.primitive["attributes"][name] = self.accessor(values, dtype, **members)
        return self["accessors"][-1]

    def texture(self, content, **sampler):
        image = self.add("images", {"bufferView": self.view(content)})
        texture = {"source": image, "sampler": self.add("samplers", sampler)}
        return {"index": self.add("textures", texture)}

    def text(self, uri=None):
        buffer = {"byteLength": len(self.data), "uri": uri or data_uri(self.data)}
        return json.dumps({**self, "buffers": [buffer]}, indent=1)

    def glb(self):
        text = json.dumps({**self, "buffers": [{"byteLength": len(self.data)}]}).encode()
        text += b" " * (-len(text) % 4)
        chunks = (struct.pack("<I4s", len(text), b"JSON") + text +
                  struct.pack("<I4s", len(self.data), b"BIN") + self.data)
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def pbr(color=(1, 1, 1, 1), **members):
    return {"pbrMetallicRoughness": {"baseColorFactor": list(color)}, **members}


def mesh_3mf(points=SQUARE, faces=SQUARE_FACES, properties=None):
    return ("<mesh><vertices>" +
            "".join(f'<vertex x="{x!r}" y="{y!r}" z="{z!r}"/>' for x, y, z in points) +
            "</vertices><triangles>" +
            "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}" {more}/>'
                    for (a, b, c), more in zip(faces, properties or [""] * len(faces))) +
            "</triangles></mesh>")


def part_3mf(resources, build='<item objectid="1"/>'):
    schemas = "http://schemas.microsoft.com/3dmanufacturing"
    return (f'<?xml version="1.0" encoding="UTF-8"?>\n<model xmlns="{schemas}/core/2015/02" '
            f'xmlns:m="{schemas}/material/2015/02" xmlns:p="{schemas}/production/2015/06">\n'
            f"<resources>{resources}</resources>\n<build>{build}</build></model>")


def package_3mf(root, others=None, name="3D/3dmodel.model"):
    relationships = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
        f'<Relationship Target="/{name}" Id="rel0" '
        'Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>')
    return archive({"_rels/.rels": relationships, name: root, **(others or {})})


def simple_3mf(points=SQUARE, faces=SQUARE_FACES):
    return package_3mf(part_3mf(f'<object id="1">{mesh_3mf(points, faces)}</object>'))


def collada(points=SQUARE, faces=SQUARE_FACES, up="Y_UP", diffuse="<color> 1 0 0 1 </color>",
            image="picture.png", places=((0, 0, 0),)):
    def source(name, values, axes):
        return (f'<source id="{name}"><float_array id="{name}-array" count="{numpy.size(values)}">'
                f'{words(values)}</float_array><technique_common><accessor source="#{name}-array" '
                f'count="{len(values)}" stride="{len(axes)}">' +
                "".join(f'<param name="{axis}" type="float"/>' for axis in axes) +
                "</accessor></technique_common></source>")

    nodes = "".join(f"""<node><translate>{words(place)}</translate><instance_geometry url="#shape">
      <bind_material><technique_common><instance_material symbol="look" target="#material"/>
      </technique_common></bind_material></instance_geometry></node>""" for place in places)
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
  <asset><up_axis>{up}</up_axis></asset>
  <library_images><image id="image"><init_from>{image}</init_from></image></library_images>
  <library_effects><effect id="effect"><profile_COMMON><technique sid="common">
    <lambert><diffuse>{diffuse}</diffuse></lambert>
  </technique></profile_COMMON></effect></library_effects>
  <library_materials>
    <material id="material"><instance_effect url="#effect"/></material>
  </library_materials>
  <library_geometries><geometry id="shape"><mesh>
    {source("points", points, "XYZ")}
    {source("uvs", [((x + 1) / 2, (y + 1) / 2) for x, y, _ in points], "ST")}
    <vertices id="vertices"><input semantic="POSITION" source="#points"/></vertices>
    <polylist material="look" count="{len(faces)}">
      <input semantic="VERTEX" source="#vertices" offset="0"/>
      <input semantic="TEXCOORD" source="#uvs" offset="0" set="0"/>
      <vcount>{words([len(face) for face in faces])}</vcount><p>{words(faces)}</p>
    </polylist>
  </mesh></geometry></library_geometries>
  <library_visual_scenes><visual_scene id="scene">{nodes}</visual_scene></library_visual_scenes>
  <scene><instance_visual_scene url="#scene"/></scene>
</COLLADA>
"""


def fbx(points=SQUARE, faces=SQUARE_FACES, z_up=False, embedded=None):
    def array(name, values):
        return f"{name}: *{numpy.size(values)} {{\n a: {words(values).replace(' ', ',')}\n }}"

    axes = dict(UpAxis=2 if z_up else 1, UpAxisSign=1, FrontAxis=1 if z_up else 2,
                FrontAxisSign=-1 if z_up else 1, CoordAxis=0, CoordAxisSign=1)
    settings = "".join(f'P: "{key}", "int", "Integer", "",{value}\n' for key, value in axes.items())
    texture = embedded and f"""
 Video: 4, "Video::picture", "Clip" {{
  RelativeFilename: "maps\\picture.png"
  Content: , "{base64.b64encode(embedded).decode()}"
 }}
 Texture: 5, "Texture::picture", "" {{
  RelativeFilename: "maps\\picture.png"
 }}"""
    links = embedded and 'C: "OO",4,5\n C: "OP",5,3, "DiffuseColor"'
    return f"""; FBX 7.4.0 project file
FBXHeaderExtension: {{
 FBXVersion: 7400
}}
GlobalSettings: {{
 Properties70: {{
{settings} }}
}}
Objects: {{
 Geometry: 1, "Geometry::", "Mesh" {{
  {array("Vertices", points)}
  {array("PolygonVertexIndex", [[*face[:-1], ~face[-1]] for face in faces])}
  LayerElementUV: 0 {{
   MappingInformationType: "ByVertice"
   ReferenceInformationType: "Direct"
   {array("UV", [((x + 1) / 2, (y + 1) / 2) for x, y, _ in points])}
  }}
  LayerElementMaterial: 0 {{
   MappingInformationType: "AllSame"
   ReferenceInformationType: "IndexToDirect"
   {array("Materials", [0])}
  }}
  Layer: 0 {{
   LayerElement: {{
    Type: "LayerElementUV"
    TypedIndex: 0
   }}
   LayerElement: {{
    Type: "LayerElementMaterial"
    TypedIndex: 0
   }}
  }}
 }}
 Model: 2, "Model::part", "Mesh" {{
  Version: 232
 }}
 Material: 3, "Material::green", "" {{
  ShadingModel: "phong"
  Properties70: {{
   P: "DiffuseColor", "Color", "", "A",0,1,0
  }}
 }}{texture or ""}
}}
Connections: {{
 C: "OO",2,0
 C: "OO",1,2
 C: "OO",3,2
 {links or ""}
}}
"""


# Each takes points and faces. Those that come first keep doubles.
PRECISE_WRITERS = {"text stl": text_stl, "obj": obj, "off": off, "ply": ply, "3mf": simple_3mf,
                   "text ply": lambda *mesh: ply(*mesh, format="ascii")}
WRITERS = {**PRECISE_WRITERS, "stl": binary_stl, "gltf": lambda *mesh: Gltf(*mesh).text(),
           "glb": lambda *mesh: Gltf(*mesh).glb(), "dae": collada, "fbx": fbx}


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def files(members):
    """A form's body and headers, as `curl -F` sends them."""
    return form(*((f"file{i}", name, as_bytes(content))
                  for i, (name, content) in enumerate(members.items())))


class Picture:
    """Four units across, about the origin, seen from +z; ten pixels to the unit."""

    CAMERA = {"width": 40, "samples": 1, "camera.projection": "orthographic",
              "camera.view_height": 4, "camera.position": "0,0,10", "camera.up": "0,1,0"}

    def __init__(self, reply):
        self.pixels = reply.array().astype(float)
        self.warning = reply.headers.get("X-Warning", "")

    def at(self, x, y):
        return self.pixels[int((2 - y) * 10), int((x + 2) * 10)]

    def area(self):
        return numpy.count_nonzero(self.pixels[..., 3]) / 100


class ModelTestCase(DaemonTestCase):
    def look(self, body, headers=None, **query):
        """Under an ambient light of 1, in which every colour comes out as it is."""
        query = {**Picture.CAMERA, "lights.0.type": "ambient", **query}
        return Picture(self.daemon.render(as_bytes(body), headers, **query))

    def assert_near(self, actual, expected, tolerance=1e-6):
        numpy.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)

    def assert_color(self, picture, color, at=(0.5, -0.25), tolerance=1):
        self.assert_near(picture.at(*at), (*color, 255)[:4], tolerance)

    def assert_quarters(self, picture, colors=QUARTER_COLORS, tolerance=1):
        for place, color in zip(QUARTERS, colors):
            self.assert_color(picture, color, place, tolerance)

    def assert_model(self, body, triangles=2, bounds=SQUARE_BOUNDS, headers=None, **query):
        reply = self.daemon.post("/v1/assets", as_bytes(body), headers, **query)
        self.assertIn(reply.status, (200, 201), reply)
        described = reply.json()
        self.assertEqual(described["triangles"], triangles)
        self.assert_near([described["bounds"]["min"], described["bounds"]["max"]], bounds, 1e-3)
        return described

    def assert_refused(self, body, mentioning, status=422, headers=None, **query):
        reply = self.daemon.render(as_bytes(body), headers, width=8, **query)
        return self.assert_problem(reply, status, mentioning=mentioning)
