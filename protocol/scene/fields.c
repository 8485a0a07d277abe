/* The tables are laid out by hand: a field a line reads better than a designator a line.
 * Keywords are listed in the order of their enum, and the first is the default. */
#include "protocol/scene/fields.h"

#include "protocol/color/read.h"
#include "protocol/encode/encode.h"
#include "protocol/import/import.h"
#include "protocol/matrix.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#define WORDS(...) .words = ((const char *const[]){__VA_ARGS__, NULL})
#define CHOICES(...) .choices = ((const value_type *const[]){__VA_ARGS__, NULL})
#define FIELDS(...) .fields = ((const field[]){__VA_ARGS__, {0}})
#define EXACTLY(count, type) .item = &(type), .min = (count), .max = (count)
#define ANY_NUMBER_OF(type) .item = &(type), .max = INFINITY

#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
/* clang-format off */

/* ---- Plain values ---- */

static const value_type number = {KIND_NUMBER, .min = -LARGEST_NUMBER, .max = LARGEST_NUMBER};
static const value_type amount = {KIND_NUMBER, .min = 0, .max = LARGEST_NUMBER};
static const value_type positive = {KIND_NUMBER, .above_min = true, .max = LARGEST_NUMBER};
static const value_type fraction = {KIND_NUMBER, .min = 0, .max = 1};
static const value_type half_turn = {KIND_NUMBER, .min = 0, .max = 180};
static const value_type thickness = {KIND_NUMBER, .above_min = true, .max = 256};
static const value_type id = {KIND_INTEGER, .min = 1, .max = UINT32_MAX};
static const value_type flag = {KIND_BOOLEAN, .expected = "true or false"};
static const value_type name = {KIND_TEXT, .expected = "a name"};
static const value_type vector = {KIND_LIST, "Vector", EXACTLY(3, number), .expected = "3 numbers"};
static const value_type range = {KIND_LIST, EXACTLY(2, number), .expected = "[min, max]"};
static const value_type row = {KIND_LIST, EXACTLY(4, number), .expected = "a row of 4 numbers"};
static const char flat_hint[] = "a flat list is ambiguous, since it may run by row or by column";

static const value_type asset_id = {KIND_TEXT, .expected = "the id that POST /v1/assets gave"};

/* ---- Meshes ---- */

static const value_type encoded_array = {KIND_RECORD, "EncodedArray",
  .expected = "{\"type\": \"float32\", \"base64\": \"...\"}", FIELDS(
    {"type", &(const value_type){KIND_KEYWORD, WORDS("float32", "float64", "uint16", "uint32")},
     "The type of each little-endian number.", .required = true},
    {"base64", &(const value_type){KIND_TEXT, .expected = "a string of base64"},
     "The numbers' bytes.", .required = true})};

#define ARRAY_OF(type) {KIND_CHOICE, CHOICES(&(const value_type){KIND_PACKED, "Numbers", \
    .packed = (type), .expected = "a list of numbers, flat or in rows"}, &encoded_array)}
static const value_type doubles = ARRAY_OF(PACKED_DOUBLES);
static const value_type floats = ARRAY_OF(PACKED_FLOATS);
static const value_type indices = ARRAY_OF(PACKED_INDICES);

const value_type mesh_type = {KIND_RECORD, "Mesh", FIELDS(
    {"positions", &doubles, "x, y, z for each vertex.", .required = true},
    {"indices", &indices, "Vertex numbers, from 0. Without them, the vertices in order.",
     .excludes = "polygons"},
    {"polygons", &(const value_type){KIND_PACKED, "Numbers", .packed = PACKED_INDICES,
                                     .expected = "a list of lists of indices"},
     "A list of vertex numbers for each face, which may be concave."},
    {"normals", &floats, "x, y, z for each vertex. Without them, they come from the faces."},
    {"colors", &floats, "r, g, b from 0 to 1 for each vertex; they multiply ambient and diffuse."},
    {"uvs", &floats, "u, v for each vertex, from the texture's top left."},
    {"primitive", &(const value_type){KIND_KEYWORD, WORDS("triangles", "lines", "points")},
     "What the vertices make.", .fallback = "\"triangles\""},
    {"crease_angle", &half_turn, "Joins equal positions, and keeps sharper edges sharp.",
     .excludes = "normals"})};

/* ---- Materials ---- */

static const value_type image = {KIND_CHOICE, "Image", CHOICES(
    &(const value_type){KIND_TEXT, .expected = "a data URI or the name of a file sent with the scene"},
    &(const value_type){KIND_RECORD, .expected = "{\"asset\": ID}", FIELDS(
        {"asset", &asset_id, "An uploaded PNG, JPEG or WebP.", .required = true})})};

static const value_type material = {KIND_RECORD, "Material", FIELDS(
    {"diffuse", &color_type, "kd. By default 0.8 grey, or white with a texture or vertex colours."},
    {"ambient", &color_type, "ka. By default the same as diffuse."},
    {"specular", &color_type, "ks.", .fallback = "[0,0,0]"},
    {"shininess", &amount, "The exponent of the highlight.", .fallback = "32"},
    {"emissive", &color_type, "ke.", .fallback = "[0,0,0]"},
    {"shading", &(const value_type){KIND_KEYWORD, WORDS("phong", "gouraud", "flat", "unlit")},
     "Lit at each pixel, at the vertices, once a face, or not at all.", .fallback = "\"phong\""},
    {"cull", &(const value_type){KIND_KEYWORD, WORDS("none", "back", "front")},
     "Which faces are left out.", .fallback = "\"none\""},
    {"front_face", &(const value_type){KIND_KEYWORD, WORDS("ccw", "cw")},
     "The winding of the front side.", .fallback = "\"ccw\""},
    {"opacity", &fraction, "Below 1, layers are blended in depth order.", .fallback = "1"},
    {"texture", &image, "Multiplies ambient and diffuse; its alpha multiplies opacity."},
    {"sphere_map", &image, "A mirror-ball image to reflect.", .excludes = "panorama"},
    {"panorama", &image, "A longitude-latitude image to reflect."},
    {"reflectivity", &fraction, "The share of the reflected image.", .fallback = "1"},
    {"point_size", &thickness, "In pixels.", .fallback = "2"},
    {"line_width", &thickness, "In pixels.", .fallback = "1"})};

static const value_type material_or_name = {KIND_CHOICE, CHOICES(&name, &material)};

/* ---- Objects ---- */

static const value_type scale = {KIND_CHOICE, CHOICES(&vector, &number)};
static const value_type matrix = {KIND_LIST, "Matrix", EXACTLY(4, row),
                                  .expected = "4 rows of 4 numbers", .hint = flat_hint};

#define PLACEMENT_FIELDS \
    {"scale", &scale, "Applied first.", .fallback = "1"}, \
    {"rotate", &vector, "Degrees about the fixed x, then y, then z.", .fallback = "[0,0,0]"}, \
    {"translate", &vector, "Applied last.", .fallback = "[0,0,0]"}, \
    {"matrix", &matrix, "Rows that act on column vectors.", .excludes = "scale rotate translate"}

static const value_type keyframe = {KIND_RECORD, "Keyframe", FIELDS(
    {"time", &number, "In seconds; later than that of the keyframe before.", .required = true},
    PLACEMENT_FIELDS)};

static const value_type motion = {KIND_RECORD, "Motion", FIELDS(
    {"keyframes", &(const value_type){KIND_LIST, ANY_NUMBER_OF(keyframe), .min = 1,
                                      .expected = "a list of one or more keyframes"},
     "Placements to move evenly between. What one leaves out is the object's own.",
     .excludes = "velocity acceleration spin force mass face"},
    {"velocity", &vector, "Scene units a second, at time 0.", .fallback = "[0,0,0]"},
    {"acceleration", &vector, "Scene units a second squared.", .fallback = "[0,0,0]"},
    {"spin", &vector, "Degrees a second about x, y and z.", .fallback = "[0,0,0]"},
    {"force", &vector, "Adds force / mass to the acceleration.", .needs = "mass"},
    {"mass", &positive, "What the force acts on.", .needs = "force"},
    {"face", &id, "Keeps the front turned to the object with this id.", .excludes = "spin"})};

static const value_type object;
static const value_type objects = {KIND_LIST, ANY_NUMBER_OF(object), .expected = "a list of objects"};
static const value_type object = {KIND_RECORD, "Object", FIELDS(
    {"mesh", &(const value_type){KIND_CHOICE, CHOICES(&name, &mesh_type)},
     "A mesh, or a name from meshes.", .excludes = "asset shape"},
    {"asset", &asset_id, "An uploaded mesh or model.", .excludes = "shape"},
    {"shape", &(const value_type){KIND_KEYWORD,
                                  WORDS("sphere", "box", "plane", "cylinder", "cone", "torus")},
     "A shape that spans -1 to 1, about y."},
    {"segments", &(const value_type){KIND_INTEGER, .min = 3, .max = UINT32_MAX, .max_is_limit = true},
     "The steps around a round shape.", .fallback = "48", .needs = "shape"},
    {"children", &objects, "Objects that inherit this one's placement, material and id."},
    {"material", &material_or_name, "Goes over what is inherited, and over a model file's own."},
    {"id", &id, "For the id output. By default inherited, or the place in objects, from 1."},
    PLACEMENT_FIELDS,
    {"motion", &motion, "How the placement changes with the scene's time."})};

/* ---- Lights ---- */

static const value_type light = {KIND_RECORD, "Light", FIELDS(
    {"type", &(const value_type){KIND_KEYWORD, WORDS("ambient", "directional", "point", "spot", "area")},
     "The kind of light.", .required = true},
    {"color", &color_type, "Multiplied by the intensity.", .fallback = "[1,1,1]"},
    {"intensity", &amount, "A total of 1 shows a colour as it is given.", .fallback = "1"},
    {"position", &vector, "Where it is.", .required = true, .only_for = "point spot area"},
    {"direction", &vector, "In which the light travels.", .required = true,
     .only_for = "directional spot"},
    {"attenuation", &(const value_type){KIND_LIST, EXACTLY(3, amount), .expected = "[a, b, c]"},
     "Divides the light by a + b d + c d^2 at distance d.", .fallback = "[1,0,0]",
     .only_for = "point spot area"},
    {"angle", &(const value_type){KIND_NUMBER, .above_min = true, .max = 180},
     "The cone's half-angle.", .fallback = "45", .only_for = "spot"},
    {"exponent", &amount, "The power of the cosine off the axis.", .fallback = "0", .only_for = "spot"},
    {"flaps", &(const value_type){KIND_RECORD, FIELDS({"x", &range, "The range in x."},
                                                      {"y", &range, "The range in y."},
                                                      {"z", &range, "The range in z."})},
     "Lights only this part of the world.", .only_for = "spot"},
    {"u", &vector, "One edge of a rectangle centred on the position.", .required = true,
     .only_for = "area"},
    {"v", &vector, "The other edge. Without it, the light is a line.", .only_for = "area"},
    {"samples", &(const value_type){KIND_INTEGER, .min = 1, .max = RD_MAX_AREA_SAMPLES,
                                    .max_is_limit = true},
     "The point lights spread over it.", .fallback = "16", .only_for = "area"},
    {"shadows", &flag, "Whether triangles dim it. By default, only for an area light."})};

/* ---- Cameras ---- */

static const value_type intrinsics = {KIND_CHOICE, "Intrinsics", CHOICES(
    &(const value_type){KIND_LIST, EXACTLY(3, vector), .expected = "K as 3 rows of 3 numbers",
                        .hint = flat_hint},
    &(const value_type){KIND_RECORD, .expected = "{\"fx\", \"fy\", \"cx\", \"cy\"}", FIELDS(
        {"fx", &positive, "The focal length, in pixel widths.", .required = true},
        {"fy", &positive, "The focal length, in pixel heights.", .required = true},
        {"cx", &number, "The principal point; the first pixel's centre is 0.", .required = true},
        {"cy", &number, "The principal point; the top pixel's centre is 0.", .required = true},
        {"skew", &number, "K[0][1].", .fallback = "0"})})};

static const value_type camera = {KIND_RECORD, "Camera", FIELDS(
    {"position", &vector, "Where the camera is.", .excludes = "azimuth elevation zoom"},
    {"target", &vector, "What it looks at.", .fallback = "[0,0,0]", .needs = "position",
     .excludes = "azimuth elevation zoom"},
    {"up", &vector, "By default the scene's up.", .needs = "position",
     .excludes = "azimuth elevation zoom"},
    {"extrinsics", &(const value_type){KIND_LIST, .item = &row, .min = 3, .max = 4,
                                       .expected = "3 or 4 rows of 4 numbers", .hint = flat_hint},
     "World to camera, in OpenCV's axes: x right, y down, z forward.",
     .excludes = "position target up azimuth elevation zoom"},
    {"azimuth", &number, "Of a fitted camera: from the front, towards +x.", .fallback = "30"},
    {"elevation", &number, "Of a fitted camera: above the horizon.", .fallback = "20"},
    {"zoom", &(const value_type){KIND_NUMBER, .min = 1e-6, .max = 1e6},
     "Of a fitted camera: 1 fills the frame.", .fallback = "1"},
    {"fov", &(const value_type){KIND_NUMBER, .above_min = true, .max = 180, .below_max = true},
     "The vertical field of view.", .fallback = "40", .excludes = "intrinsics view_height"},
    {"intrinsics", &intrinsics, "A calibrated lens; needs the scene's width and height.",
     .excludes = "view_height"},
    {"distortion", &(const value_type){KIND_LIST, .item = &number, .min = 4, .max = 5,
                                       .may_be_wrapped = true, .expected = "[k1, k2, p1, p2, k3]"},
     "OpenCV's k1, k2, p1, p2 and k3.", .needs = "intrinsics"},
    {"projection", &(const value_type){KIND_KEYWORD, WORDS("perspective", "orthographic")},
     "Whether rays meet at the eye or are parallel.", .fallback = "\"perspective\""},
    {"view_height", &positive, "What an orthographic camera sees, in scene units."},
    {"near", &amount, "Cuts what is nearer."},
    {"far", &positive, "Cuts what is farther."})};

/* ---- Scenes ---- */

static const value_type side = {KIND_INTEGER, .min = 1, .max = RD_MAX_SIDE, .max_is_limit = true};
static const value_type view_count = {KIND_INTEGER, .min = 1, .max = MAX_VIEWS, .max_is_limit = true};
static const value_type output = {KIND_KEYWORD, "Output", .words = output_names};
static const value_type format = {KIND_KEYWORD, "Format", .words = format_names};
static const value_type model_format = {KIND_KEYWORD, .words = model_format_names};

static const value_type format_by_output = {KIND_RECORD, .expected = "a map from output to format",
  FIELDS(
    {"color", &format, "For colour.", .fallback = "\"png\""},
    {"depth", &format, "For depth.", .fallback = "\"raw\""},
    {"normal", &format, "For normals.", .fallback = "\"png\""},
    {"id", &format, "For ids.", .fallback = "\"png\""},
    {"triangle", &format, "For triangle numbers.", .fallback = "\"raw\""})};

static const value_type edges = {KIND_RECORD, "Edges", FIELDS(
    {"silhouette", &flag, "Edges between a front and a back face; the default kind."},
    {"wireframe", &flag, "Every edge.", .fallback = "false"},
    {"crease_angle", &half_turn, "Edges whose faces meet at more than this."},
    {"color", &color_type, "Of the lines.", .fallback = "[0,0,0]"},
    {"width", &thickness, "In pixels.", .fallback = "1"})};

static const value_type frames = {KIND_RECORD, "Frames", FIELDS(
    {"count", &view_count, "How many; a turntable gives its own number."},
    {"fps", &(const value_type){KIND_NUMBER, .min = 0.001, .max = 10000},
     "Frames a second.", .fallback = "24"})};

#define CELL_FIELDS \
    {"min", &vector, "The box's least corner.", .required = true}, \
    {"max", &vector, "The box's greatest corner.", .required = true}

static const value_type cell = {KIND_RECORD, "Cell", FIELDS(CELL_FIELDS)};
static const value_type visible_set = {KIND_RECORD, "VisibleSet", FIELDS(
    CELL_FIELDS,
    {"visible", &(const value_type){KIND_LIST, ANY_NUMBER_OF(id), .expected = "a list of ids"},
     "The ids that can be seen from inside.", .required = true})};
static const value_type visible_sets = {KIND_RECORD, "VisibleSets", FIELDS(
    {"cells", &(const value_type){KIND_LIST, ANY_NUMBER_OF(visible_set)},
     "A set for each cell.", .required = true})};

static const field scene_fields[] = {
    {"objects", &objects, "What to draw.", .required = true},
    {"width", &side, "In pixels. Width or height alone sets both.", .fallback = "512"},
    {"height", &side, "In pixels.", .fallback = "512"},
    {"output", &(const value_type){KIND_CHOICE, CHOICES(
        &(const value_type){KIND_LIST, .item = &output, .min = 1, .max = RD_OUTPUT_COUNT,
                            .expected = "a list of different outputs"}, &output)},
     "What to give for each pixel. A list makes the reply a ZIP.", .fallback = "\"color\""},
    {"format", &(const value_type){KIND_CHOICE, CHOICES(&format, &format_by_output)},
     "By default png, and raw for depth and triangle."},
    {"background", &background_type, "White where the format has no alpha.",
     .fallback = "\"transparent\""},
    {"samples", &(const value_type){KIND_INTEGER, .min = 1, .max = 8, WORDS("1", "4", "8")},
     "Coverage samples a pixel, for colour.", .fallback = "4"},
    {"gamma", &(const value_type){KIND_KEYWORD, WORDS("srgb", "none")},
     "Whether colours are sRGB or plain intensities.", .fallback = "\"srgb\""},
    {"up", &(const value_type){KIND_KEYWORD, WORDS("y", "z")},
     "The cameras' default up: y, or z for a lone STL or 3MF file."},
    {"camera", &camera, "By default, fitted to the scene.", .excludes = "cameras"},
    {"cameras", &(const value_type){KIND_LIST, .item = &camera, .min = 1, .max = MAX_VIEWS,
                                    .max_is_limit = true, .expected = "a list of one or more cameras"},
     "A view for each, in a ZIP.", .excludes = "frames turntable"},
    {"lights", &(const value_type){KIND_LIST, .item = &light, .max = RD_MAX_LIGHTS,
                                   .max_is_limit = true, .expected = "a list of lights"},
     "By default, a rig that follows the camera. An empty list is darkness."},
    {"material", &material_or_name, "What the top-level objects inherit."},
    {"meshes", &(const value_type){KIND_MAP, .item = &mesh_type}, "Meshes, by name."},
    {"materials", &(const value_type){KIND_MAP, .item = &material}, "Materials, by name."},
    {"region", &(const value_type){KIND_LIST, .expected = "[x, y, width, height]",
                                   EXACTLY(4, ((const value_type){KIND_INTEGER, .max = RD_MAX_SIDE}))},
     "Exactly these pixels of the whole image: x, y, width, height."},
    {"depth_mode", &(const value_type){KIND_KEYWORD, WORDS("z", "range", "window")},
     "Along the view axis, along the ray, or OpenGL's 0 to 1.", .fallback = "\"z\""},
    {"depth_scale", &positive, "Multiplies depth in a 16-bit PNG.", .fallback = "1000"},
    {"compression", &(const value_type){KIND_KEYWORD, WORDS("fast", "small")},
     "Whether to save time or bytes.", .fallback = "\"fast\""},
    {"quality", &(const value_type){KIND_INTEGER, .min = 1, .max = 100},
     "Of JPEG and WebP.", .fallback = "90"},
    {"model_format", &model_format, "A model file's format, where its content cannot tell."},
    {"visibility", &(const value_type){KIND_KEYWORD,
                                       WORDS("zbuffer", "scanline", "painter", "warnock", "raycast")},
     "The hidden-surface method.", .fallback = "\"zbuffer\""},
    {"depth_test", &(const value_type){KIND_KEYWORD,
                                       WORDS("less", "less_equal", "greater", "greater_equal", "always")},
     "Which surface the z-buffer keeps.", .fallback = "\"less\""},
    {"depth_bits", &(const value_type){KIND_INTEGER, .min = 4, .max = 24},
     "Compares window depth at this precision; needs near and far."},
    {"pvs", &visible_sets, "The reply of POST /v1/pvs, to skip what cannot be seen."},
    {"halftone", &(const value_type){KIND_KEYWORD, WORDS("2x2", "3x3")},
     "Makes colour a 1-bit PNG, with cells of this size."},
    {"edges", &edges, "Lines over the colour output, with the hidden ones removed."},
    {"time", &number, "In seconds: the moment drawn, or that of the first frame.", .fallback = "0"},
    {"frames", &frames, "Renders a sequence."},
    {"turntable", &view_count, "Circles the fitted camera in this many views."},
    {0},
};

const value_type scene_type = {KIND_RECORD, "Scene", .fields = scene_fields};

const value_type pvs_request_type = {KIND_RECORD, "PvsRequest", .fields = scene_fields,
    .extra_field = &(const field){"cells",
        &(const value_type){KIND_LIST, ANY_NUMBER_OF(cell), .min = 1,
                            .expected = "a list of one or more {\"min\", \"max\"} boxes"},
        "The boxes that a camera may be in.", .required = true}};

const value_type color_request_type = {KIND_RECORD, "ColorRequest", FIELDS(
    {"color", &color_type, "The colour to describe.", .required = true},
    {"white", &(const value_type){KIND_KEYWORD, WORDS("d65", "c")},
     "The white that dominant wavelength and purity are measured from.", .fallback = "\"d65\""})};

const value_type upload_type = {KIND_RECORD, FIELDS(
    {"model_format", &model_format, "A model file's format, where its content cannot tell."})};

/* clang-format on */

packed_type mesh_array_type(const char *key, size_t length) {
    for (const field *field = mesh_type.fields; field->name; field++) {
        const value_type *packed = schema_as_kind(field->type, KIND_PACKED);
        if (packed && strlen(field->name) == length && strncasecmp(field->name, key, length) == 0) {
            return packed->packed;
        }
    }
    return PACKED_NONE;
}
