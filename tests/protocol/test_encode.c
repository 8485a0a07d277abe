/* Every format is read back by a decoder that is not ours. */
#include "protocol/encode/encode.h"
#include "protocol/encode/png/deflate.h"
#include "protocol/encode/zip.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <math.h>
#include <png.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const encode_options defaults = {
    .formats = {[RD_TRIANGLE] = FORMAT_RAW}, .quality = 90, .depth_scale = 1000, .fps = 25};
static const rd_scene opaque, transparent = {.transparent = true};

static exchange current;
static rd_pool *pool;
static rd_budget *budget;

static void begin_with(unsigned threads, rd_budget_desc limits) {
    pool = rd_pool_create(&(rd_pool_desc){.threads = threads});
    budget = rd_budget_create(&limits);
    current = (exchange){.job = rd_job_create(&(rd_job_desc){.pool = pool, .budget = budget})};
}

static void begin(void) {
    begin_with(2, (rd_budget_desc){0});
}

static void end(void) {
    if (current.job) {
        rd_job_destroy(current.job);
    }
    rd_budget_destroy(budget);
    rd_pool_destroy(pool);
}

static bytes joined(void) {
    encoded_file file = {.pieces = (bytes *)current.reply.pieces,
                         .piece_count = current.reply.piece_count};
    uint8_t *data = rd_alloc(current.job, encoded_file_size(&file)), *out = data;
    for (size_t i = 0; i < file.piece_count; i++) {
        out = mempcpy(out, file.pieces[i].data, file.pieces[i].size);
    }
    return (bytes){data, (size_t)(out - data)};
}

static bytes encoded(const rd_view *views, size_t count, encode_options options) {
    ck_assert_msg(encode_reply(&current, views, count, &options), "%s", current.problem.detail);
    return joined();
}

/* Runs a shell command with the file as its standard input. */
static void expect_success(const char *command, bytes file) {
    FILE *pipe = popen(command, "w");
    ck_assert_uint_eq(fwrite(file.data, 1, file.size, pipe), file.size);
    ck_assert_msg(pclose(pipe) == 0, "failed: %s", command);
}

static void expect_in_python(const char *program, bytes file) {
    char command[2048];
    snprintf(command, sizeof command,
             "/usr/bin/python3 -c \"import io, sys, zipfile, numpy as np\nfrom PIL import Image\n"
             "file = io.BytesIO(sys.stdin.buffer.read())\n%s\"",
             program);
    expect_success(command, file);
}

typedef struct decoded {
    uint32_t width, height;
    int bits, channels;
    uint8_t *samples; /* a byte for each, or two in big-endian order */
} decoded;

static void refuse(png_structp png, const char *message) {
    (void)png;
    ck_abort_msg("libpng: %s", message);
}

static decoded decode_png(bytes file) {
    expect_success("pngcheck -q", file);
    FILE *stream = fmemopen((void *)file.data, file.size, "rb");
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, NULL, refuse, refuse);
    png_infop info = png_create_info_struct(png);
    png_init_io(png, stream);
    png_read_info(png, info);
    ck_assert(!png_get_valid(png, info, PNG_INFO_gAMA | PNG_INFO_sRGB));
    decoded image = {png_get_image_width(png, info), png_get_image_height(png, info),
                     png_get_bit_depth(png, info), png_get_channels(png, info), NULL};
    png_set_packing(png);
    png_read_update_info(png, info);
    size_t row_bytes = png_get_rowbytes(png, info);
    image.samples = rd_alloc(current.job, row_bytes * image.height);
    for (size_t y = 0; y < image.height; y++) {
        png_read_row(png, image.samples + y * row_bytes, NULL);
    }
    png_read_end(png, NULL);
    png_destroy_read_struct(&png, &info, NULL);
    fclose(stream);
    return image;
}

static unsigned grey16(decoded image, size_t i) {
    return image.samples[2 * i] << 8 | image.samples[2 * i + 1];
}

/* Bands of flat colour, gradients and noise, so that every filter and kind of block is used. */
static rd_view picture(uint32_t width, uint32_t height, const rd_scene *scene, uint64_t seed) {
    uint8_t *pixels = rd_alloc(current.job, 4 * (size_t)width * height), *out = pixels;
    for (uint32_t y = 0; y < height; y++) {
        for (uint32_t i = 0; i < 4 * width; i++) {
            uint32_t bands[] = {random_below(&seed, 256), 77, i / 4 + 3 * y, i * y / 64, i % 7 * y};
            *out++ = (uint8_t)bands[y * 5 / height];
        }
    }
    return (rd_view){.scene = scene, .width = width, .height = height, .pixels = {pixels}};
}

static rd_view row_of(rd_output output, void *pixels, uint32_t width) {
    rd_view view = {.scene = &opaque, .width = width, .height = 1};
    view.pixels[output] = pixels;
    return view;
}

static const uint32_t sizes[][2] = {{1, 1}, {2, 1}, {3, 7}, {641, 333}, {16384, 11}, {1, 16384}};

START_TEST(color_png_decodes_to_the_exact_pixels) {
    bool alpha = _i & 1;
    encode_options options = defaults;
    options.small = _i & 2;
    rd_view view = picture(sizes[_i / 4][0], sizes[_i / 4][1], alpha ? &transparent : &opaque, 1);
    decoded image = decode_png(encoded(&view, 1, options));
    ck_assert_str_eq(current.reply.content_type, "image/png");
    ck_assert(image.width == view.width && image.height == view.height && image.bits == 8);
    ck_assert_int_eq(image.channels, alpha ? 4 : 3);
    size_t wrong = 0;
    for (size_t i = 0; i < (size_t)view.width * view.height; i++) {
        wrong += memcmp(image.samples + i * image.channels, (uint8_t *)view.pixels[0] + 4 * i,
                        image.channels) != 0;
    }
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

START_TEST(small_is_smaller) {
    rd_view view = picture(400, 300, &opaque, 1);
    encode_options options = defaults;
    options.small = true;
    ck_assert_uint_lt(encoded(&view, 1, options).size, encoded(&view, 1, defaults).size);
}
END_TEST

START_TEST(bytes_do_not_depend_on_threads) {
    rd_view views[] = {picture(700, 500, &opaque, 1), picture(700, 500, &opaque, 2)};
    bytes expected = encoded(views, 2, defaults);
    rd_job *first = current.job;
    rd_pool *other = rd_pool_create(&(rd_pool_desc){.threads = _i ? 7 : 1});
    current.job = rd_job_create(&(rd_job_desc){.pool = other, .budget = budget});
    bytes actual = encoded(views, 2, defaults);
    ck_assert(actual.size == expected.size && !memcmp(actual.data, expected.data, actual.size));
    rd_job_destroy(current.job);
    rd_pool_destroy(other);
    current.job = first;
}
END_TEST

/* The repeat of the third byte is found or not, by where ISA-L's state lies, unless it has history.
 */
START_TEST(bytes_do_not_depend_on_addresses) {
    enum { PLACES = 20000, STEP = 65536 };
    uint8_t strip[1000] = {2, 9, 8, 7, 6, 5}, first[2400], out[2400];
    memcpy(strip + 500, strip + 2, 30);
    size_t room = (size_t)PLACES * STEP + DEFLATE_WORK_BYTES, wrong = 0;
    uint8_t *work = mmap(NULL, room, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    size_t size = deflate_fast(work, (bytes){strip, sizeof strip}, true, first);
    for (size_t i = 0; i < PLACES; i++) {
        wrong += deflate_fast(work + i * STEP, (bytes){strip, sizeof strip}, true, out) != size ||
                 memcmp(first, out, size) != 0;
        madvise(work + i * STEP, STEP, MADV_DONTNEED);
    }
    munmap(work, room);
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

START_TEST(depth_is_rounded_and_what_does_not_fit_is_zero) {
    float depths[] = {0, 0.0004F, 0.0006F, 1.5F, 65.535F, 65.536F, -1, 1e30F};
    const unsigned expected[] = {0, 0, 1, 1500, 65535, 0, 0, 0};
    rd_view view = row_of(RD_DEPTH, depths, 5);
    encoded(&view, 1, defaults);
    ck_assert_str_eq(current.warnings.text, "");
    view.width = 8;
    decoded image = decode_png(encoded(&view, 1, defaults));
    ck_assert(image.bits == 16 && image.channels == 1);
    for (size_t i = 0; i < 8; i++) {
        ck_assert_uint_eq(grey16(image, i), expected[i]);
    }
    ck_assert_ptr_nonnull(strstr(current.warnings.text, "depth_scale"));
}
END_TEST

START_TEST(ids_are_exact_or_refused) {
    uint32_t ids[] = {0, 258, 65535, 65536};
    rd_view view = row_of(RD_ID, ids, 3);
    decoded image = decode_png(encoded(&view, 1, defaults));
    ck_assert(grey16(image, 0) == 0 && grey16(image, 1) == 258 && grey16(image, 2) == 65535);
    view.width = 4;
    ck_assert(!encode_reply(&current, &view, 1, &defaults));
    ck_assert_uint_eq(problem_status(current.problem.code), 422);
    ck_assert_str_eq(current.problem.pointer, "/format");
}
END_TEST

START_TEST(normals_are_halved_and_shifted) {
    float normals[] = {0, 0, 0, 0, 0, -1, 1, 0, 0, -0.6F, 0.28F, 0.75F};
    rd_view view = row_of(RD_NORMAL, normals, 4);
    const uint8_t expected[] = {0, 0, 0, 128, 128, 0, 255, 128, 128, 51, 163, 223};
    ck_assert_mem_eq(decode_png(encoded(&view, 1, defaults)).samples, expected, sizeof expected);
}
END_TEST

START_TEST(plain_layouts) {
    const uint8_t bits[] = {1, 0, 0, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0, 0, 0, 1, 0, 0};
    ck_assert(encode_png_reply(&current, bits, 9, 2, PNG_GREY1));
    ck_assert_mem_eq(decode_png(joined()).samples, bits, sizeof bits);
    ck_assert(encode_png_reply(&current, (uint16_t[]){0x1234, 65535}, 1, 2, PNG_GREY16));
    ck_assert_mem_eq(decode_png(joined()).samples, "\x12\x34\xff\xff", 4);
}
END_TEST

START_TEST(halftone_patterns_grow_through_every_level) {
    unsigned side = _i, width = 256 * side, levels = 1, previous = 0;
    rd_view view = picture(width, side, &opaque, 1);
    uint8_t *pixels = view.pixels[RD_COLOR];
    for (size_t i = 0; i < 4 * width * side; i++) {
        pixels[i] = i % 4 == 3 ? 255 : (uint8_t)(i / 4 % width / side);
    }
    encode_options options = defaults;
    options.halftone = side;
    decoded image = decode_png(encoded(&view, 1, options));
    ck_assert(image.bits == 1 && image.width == width && image.height == side);
    for (unsigned grey = 0; grey < 256; grey++) {
        unsigned pattern = 0;
        for (unsigned i = 0; i < side * side; i++) {
            pattern |= image.samples[i / side * width + grey * side + i % side] << i;
        }
        ck_assert_int_eq(__builtin_popcount(pattern), lround(grey / 255.0 * side * side));
        ck_assert_uint_eq(pattern & previous, previous);
        levels += pattern != previous;
        previous = pattern;
    }
    ck_assert_uint_eq(levels, side == 2 ? 5 : 10);
}
END_TEST

START_TEST(halftone_shows_paper_through_and_keeps_the_whole_image_grid) {
    rd_view view = picture(7, 7, &transparent, 1);
    for (size_t i = 0; i < 49; i++) {
        ((uint32_t *)view.pixels[RD_COLOR])[i] = 170U << 24; /* black that lets a third through */
    }
    encode_options options = defaults;
    options.halftone = 3;
    decoded whole = decode_png(encoded(&view, 1, options));
    ck_assert_mem_eq(whole.samples + 7, "\1\1\0\1\1\0\1", 7);
    view.region = (rd_region){2, 1, 5, 4};
    decoded part = decode_png(encoded(&view, 1, options));
    for (size_t y = 0; y < 4; y++) {
        ck_assert_mem_eq(part.samples + 5 * y, whole.samples + 7 * (y + 1) + 2, 5);
    }
}
END_TEST

START_TEST(raw_pixels_are_not_copied) {
    float normals[6] = {0};
    rd_view view = row_of(RD_NORMAL, normals, 2);
    encode_options options = {.formats = {[RD_NORMAL] = _i ? FORMAT_NPY : FORMAT_RAW}};
    encoded(&view, 1, options);
    ck_assert_uint_eq(current.reply.piece_count, 1 + _i);
    ck_assert(current.reply.pieces[_i].data == (void *)normals);
    ck_assert_uint_eq(current.reply.pieces[_i].size, sizeof normals);
    ck_assert_str_eq(current.reply.dtype, "float32");
    ck_assert(current.reply.channels == 3 && current.reply.width == 2);
}
END_TEST

START_TEST(numpy_opens_the_archive) {
    rd_view view = {.scene = &opaque, .width = 1, .height = 2};
    view.pixels[RD_COLOR] = (uint8_t[]){1, 2, 3, 4, 5, 6, 7, 8};
    view.pixels[RD_DEPTH] = (float[]){0.5F, 2};
    view.pixels[RD_NORMAL] = (float[]){0, 0, -1, 1, 0, 0};
    view.pixels[RD_ID] = (uint32_t[]){4000000000, 0};
    view.pixels[RD_TRIANGLE] = (int32_t[]){-1, 7};
    encode_options options = {
        .formats = {FORMAT_NPY, FORMAT_NPY, FORMAT_NPY, FORMAT_NPY, FORMAT_NPY}};
    expect_in_python("z = np.load(file)\n"
                     "assert len(z.files) == 10 and z.zip.testzip() is None\n"
                     "assert {i.date_time for i in z.zip.infolist()} == {(1980, 1, 1, 0, 0, 0)}\n"
                     "got = lambda name: (z[name].dtype.name, z[name].tolist())\n"
                     "assert got('color_000') == ('uint8', [[[1, 2, 3, 4]], [[5, 6, 7, 8]]])\n"
                     "assert got('depth_001') == ('float32', [[0.5], [2]])\n"
                     "assert got('normal_000') == ('float32', [[[0, 0, -1]], [[1, 0, 0]]])\n"
                     "assert got('id_001') == ('uint32', [[4000000000], [0]])\n"
                     "assert got('triangle_000') == ('int32', [[-1], [7]])",
                     encoded((rd_view[]){view, view}, 2, options));
    ck_assert_str_eq(current.reply.content_type, "application/zip");
    options = (encode_options){.formats = {FORMAT_PNG, FORMAT_RAW}, .archive = true};
    memset(view.pixels + RD_NORMAL, 0, 3 * sizeof(void *));
    expect_in_python("z = zipfile.ZipFile(file)\n"
                     "assert z.namelist() == ['color.png', 'depth.raw']\n"
                     "assert Image.open(z.open('color.png')).getpixel((0, 1)) == (5, 6, 7)",
                     encoded(&view, 1, options));
}
END_TEST

/* The zeros are one block used many times, and holes in a sparse file. */
START_TEST(an_archive_past_4_gib_opens) {
    enum { BLOCK = 1 << 20, BLOCKS = 2100 };
    bytes *zeros = rd_alloc_array(current.job, BLOCKS, sizeof *zeros);
    const uint8_t *block = rd_alloc_zeroed(current.job, BLOCK, 1);
    for (size_t i = 0; i < BLOCKS; i++) {
        zeros[i] = (bytes){block, BLOCK};
    }
    bytes text = {(const uint8_t *)"last", 4};
    encoded_file files[] = {{"a", zeros, BLOCKS}, {"b", zeros, BLOCKS}, {"c", &text, 1}}, archive;
    ck_assert(encode_zip(current.job, files, 3, &archive));
    char path[] = "/tmp/rasterd-zip64-XXXXXX";
    int file = mkstemp(path);
    off_t offset = 0;
    for (size_t i = 0; i < archive.piece_count; i++) {
        bytes piece = archive.pieces[i];
        if (piece.data != block) {
            ck_assert_int_eq(pwrite(file, piece.data, piece.size, offset), piece.size);
        }
        offset += (off_t)piece.size;
    }
    close(file);
    expect_in_python("import os\n"
                     "z = zipfile.ZipFile(file.read().decode()); os.remove(z.filename)\n"
                     "assert z.getinfo('c').header_offset > 2**32 and z.read('c') == b'last'",
                     (bytes){(uint8_t *)path, strlen(path)});
}
END_TEST

START_TEST(apng_holds_every_frame) {
    rd_view views[3];
    for (size_t frame = 0; frame < 3; frame++) {
        views[frame] = picture(500, 300, &transparent, 1);
        memset(views[frame].pixels[RD_COLOR], 10 + 100 * (int)frame, 4 * 500 * 300);
    }
    encode_options options = {.formats = {FORMAT_APNG}, .fps = 12.5, .numbered = true};
    bytes file = encoded(views, 3, options);
    ck_assert_str_eq(current.reply.content_type, "image/apng");
    ck_assert_uint_eq(decode_png(file).samples[0], 10);
    expect_in_python("image = Image.open(file)\n"
                     "assert image.n_frames == 3 and image.info['loop'] == 0\n"
                     "for i in range(3):\n"
                     "    image.seek(i)\n"
                     "    assert (np.asarray(image) == 10 + 100 * i).all()\n"
                     "    assert image.info['duration'] == 80",
                     file);
}
END_TEST

START_TEST(lossy_formats_stay_close) {
    image_format format = _i ? FORMAT_WEBP : FORMAT_JPEG;
    rd_view view = picture(256, 200, _i == 2 ? &transparent : &opaque, 1);
    encode_options options = {.formats = {format}, .quality = 20, .small = _i == 0};
    size_t rough = encoded(&view, 1, options).size;
    options.quality = 95;
    ck_assert_uint_gt(encoded(&view, 1, options).size, rough);
    for (size_t i = 0; i < 256 * 200; i++) {
        memcpy((uint8_t *)view.pixels[RD_COLOR] + 4 * i, (uint8_t[]){i % 256, i / 256, 40, 99}, 4);
    }
    char program[512];
    snprintf(program, sizeof program,
             "image = Image.open(file)\n"
             "assert (image.format.lower(), image.mode) == ('%s', '%s')\n"
             "y, x = np.mgrid[:200, :256]\n"
             "expected = np.dstack([x, y, 0 * x + 40, 0 * x + 99][:len(image.mode)])\n"
             "assert np.abs(np.asarray(image) - expected).mean() < 1.5",
             format_names[format], _i == 2 ? "RGBA" : "RGB");
    expect_in_python(program, encoded(&view, 1, options));
}
END_TEST

START_TEST(webp_refuses_what_it_cannot_hold) {
    rd_view view = picture(16384, 1, &opaque, 1);
    ck_assert(!encode_reply(&current, &view, 1, &(encode_options){.formats = {FORMAT_WEBP}}));
    ck_assert_ptr_nonnull(strstr(current.problem.detail, "16383"));
}
END_TEST

static _Atomic long allocations_left;

static bool fail_once(void *context) {
    (void)context;
    return allocations_left-- == 0;
}

START_TEST(each_allocation_may_fail) {
    static uint8_t pixels[4 * 40 * 30];
    rd_view view = {.scene = &opaque, .width = 40, .height = 30, .pixels = {pixels}};
    encode_options options = {.formats = {_i}, .quality = 80, .fps = 1};
    bool done = false;
    for (long allowed = 0; !done; allowed++) {
        end();
        allocations_left = -1;
        begin_with(1, (rd_budget_desc){.should_fail = fail_once});
        allocations_left = allowed;
        done = encode_reply(&current, (rd_view[]){view, view}, 2, &options);
        ck_assert_int_eq(done, allocations_left >= 0);
        ck_assert_int_eq(current.problem.code, done ? PROBLEM_NONE : PROBLEM_MEMORY_BUSY);
    }
}
END_TEST

START_TEST(a_cancelled_job_stops) {
    rd_view view = picture(64, 64, &opaque, 1);
    rd_job_cancel(current.job);
    ck_assert(!encode_reply(&current, &view, 1, &defaults));
    ck_assert_int_eq(current.problem.code, PROBLEM_CANCELLED);
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_checked_fixture(tests, begin, end);
    tcase_add_loop_test(tests, color_png_decodes_to_the_exact_pixels, 0,
                        4 * sizeof sizes / sizeof *sizes);
    tcase_add_test(tests, small_is_smaller);
    tcase_add_loop_test(tests, bytes_do_not_depend_on_threads, 0, 2);
    tcase_add_test(tests, bytes_do_not_depend_on_addresses);
    tcase_add_test(tests, depth_is_rounded_and_what_does_not_fit_is_zero);
    tcase_add_test(tests, ids_are_exact_or_refused);
    tcase_add_test(tests, normals_are_halved_and_shifted);
    tcase_add_test(tests, plain_layouts);
    tcase_add_loop_test(tests, halftone_patterns_grow_through_every_level, 2, 4);
    tcase_add_test(tests, halftone_shows_paper_through_and_keeps_the_whole_image_grid);
    tcase_add_loop_test(tests, raw_pixels_are_not_copied, 0, 2);
    tcase_add_test(tests, numpy_opens_the_archive);
    tcase_add_test(tests, an_archive_past_4_gib_opens);
    tcase_add_test(tests, apng_holds_every_frame);
    tcase_add_loop_test(tests, lossy_formats_stay_close, 0, 3);
    tcase_add_test(tests, webp_refuses_what_it_cannot_hold);
    tcase_add_loop_test(tests, each_allocation_may_fail, 0, FORMAT_COUNT);
    tcase_add_test(tests, a_cancelled_job_stops);
}
