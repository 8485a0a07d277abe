#include "server/config.h"
#include "server/machine.h"
#include "tests/server/scratch.h"
#include "tests/support/suite.h"

static config settings;
static problem failure;

static bool read_line(const char *line) {
    static char text[256], *words[16];
    size_t count = 0;
    snprintf(text, sizeof text, "%s", line);
    for (char *word = strtok(text, " "); word; word = strtok(NULL, " ")) {
        words[count++] = word;
    }
    failure = (problem){0};
    return config_read(&settings, count, words, &failure);
}

START_TEST(defaults_are_the_documented_ones) {
    clearenv();
    ck_assert(read_line(""));
    ck_assert_str_eq(settings.host, "127.0.0.1");
    ck_assert(settings.port == 8080 && settings.queue == 128 && !settings.token);
    ck_assert(settings.max_body_bytes == 256 << 20 && settings.max_pixels == 1 << 27);
    ck_assert(settings.max_triangles == 100000000 && !settings.asset_dir);
    ck_assert_uint_eq(settings.max_memory_bytes, machine_limits("").memory_bytes / 4 * 3);
}
END_TEST

START_TEST(a_flag_wins_over_its_variable) {
    setenv("RASTERD_MAX_BODY", "1K", 1);
    setenv("RASTERD_QUEUE", "nonsense", 1);
    setenv("RASTERD_TOKEN", "", 1);
    setenv("RASTERD_PORT", "tcp://service:8080", 1);
    ck_assert(read_line("in --queue=7 a=b --timeout 0.5 -o - -- --odd"));
    ck_assert(settings.max_body_bytes == 1024 && settings.queue == 7 && settings.port == 8080);
    ck_assert(settings.timeout_ms == 500 && !settings.token && settings.operand_count == 3);
    ck_assert_str_eq(settings.output, "-");
    ck_assert_str_eq(settings.operands[2], "--odd");
    ck_assert(!read_line(""));
    ck_assert_ptr_nonnull(strstr(failure.detail, "RASTERD_QUEUE"));
    clearenv();
}
END_TEST

START_TEST(sizes_take_units) {
    static const struct {
        const char *line;
        uint64_t bytes;
    } sizes[] = {{"--max-body 17", 17},           {"--max-body 2k", 2048},
                 {"--max-body 3MB", 3 << 20},     {"--max-body 1.5Gi", 3 << 29},
                 {"--max-body 8GiB", 8ULL << 30}, {"--max-body 1e6", 1000000}};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        ck_assert(read_line(sizes[i].line));
        ck_assert_uint_eq(settings.max_body_bytes, sizes[i].bytes);
    }
}
END_TEST

START_TEST(a_wrong_value_is_refused_by_name) {
    static const char *const lines[] = {
        "--port=65536",   "--port=-1",    "--port=80x",       "--port=1.5",     "--port=0x50",
        "--port=",        "--port=1K",    "--threads=0",      "--timeout=0",    "--timeout=nan",
        "--timeout=5m",   "--max-body=0", "--max-body=1e999", "--max-body=1Kx", "--simd=mmx",
        "--max-memory=9", "--token=",     "--host",           "--max=1",        "-x"};
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++) {
        ck_assert_msg(!read_line(lines[i]), "%s", lines[i]);
        ck_assert(memmem(failure.detail, strlen(failure.detail), lines[i], strcspn(lines[i], "=")));
    }
}
END_TEST

START_TEST(the_tightest_v2_ancestor_binds) {
    machine whole = machine_limits(scratch);
    scratch_write("proc/self/cgroup", "0::/pod/box\n");
    scratch_write("sys/fs/cgroup/pod/box/cpu.max", "max 100000\n");
    scratch_write("sys/fs/cgroup/pod/box/memory.max", "max\n");
    ck_assert_uint_eq(machine_limits(scratch).cores, whole.cores);
    ck_assert_uint_eq(machine_limits(scratch).memory_bytes, whole.memory_bytes);
    scratch_write("sys/fs/cgroup/pod/box/memory.max", "9000000\n");
    scratch_write("sys/fs/cgroup/pod/memory.max", "5000000\n");
    scratch_write("sys/fs/cgroup/pod/cpu.max", "150000 100000\n");
    ck_assert_uint_eq(machine_limits(scratch).cores, whole.cores < 2 ? 1 : 2);
    ck_assert_uint_eq(machine_limits(scratch).memory_bytes, 5000000);
    scratch_write("sys/fs/cgroup/cpu.max", "25000 100000\n");
    ck_assert_uint_eq(machine_limits(scratch).cores, 1);
}
END_TEST

START_TEST(a_v1_container_has_its_group_at_the_top) {
    machine whole = machine_limits(scratch);
    scratch_write("proc/self/cgroup", "5:cpuset:/x\n4:cpu,cpuacct:/docker/a\n3:memory:/docker/a\n");
    scratch_write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
    scratch_write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
    scratch_write("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
    ck_assert_uint_eq(machine_limits(scratch).cores, whole.cores);
    ck_assert_uint_eq(machine_limits(scratch).memory_bytes, whole.memory_bytes);
    scratch_write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "100000\n");
    scratch_write("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000000\n");
    ck_assert_uint_eq(machine_limits(scratch).cores, 1);
    ck_assert_uint_eq(machine_limits(scratch).memory_bytes, 7000000);
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_checked_fixture(tests, scratch_create, scratch_remove);
    tcase_add_test(tests, defaults_are_the_documented_ones);
    tcase_add_test(tests, a_flag_wins_over_its_variable);
    tcase_add_test(tests, sizes_take_units);
    tcase_add_test(tests, a_wrong_value_is_refused_by_name);
    tcase_add_test(tests, the_tightest_v2_ancestor_binds);
    tcase_add_test(tests, a_v1_container_has_its_group_at_the_top);
}
