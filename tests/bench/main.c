/* Times rasterd beside its peers, and prints Markdown. docs/performance.md gives the method. */
#include "tests/bench/bench.h"

#include <getopt.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name, *help;
    void (*run)(void);
} sections[] = {
    {"render", "the render stage against llvmpipe", bench_render},
    {"floor", "the render stage against its arithmetic and output alone", bench_floor},
    {"threads", "one thread against two", bench_threads},
    {"outputs", "several outputs at once, shadows and sRGB", bench_outputs},
    {"methods", "the five visibility methods", bench_methods},
    {"rays", "ray casting against Embree", bench_rays},
    {"pvs", "potentially visible sets in a maze", bench_pvs},
    {"requests", "whole requests against cJSON, llvmpipe and libpng", bench_requests},
    {"footprint", "peak memory, and the time to start", bench_footprint},
    {"scaling", "time and memory as triangles, pixels and lights grow", bench_scaling},
    {"models", "an STL file against F3D, and five million triangles", bench_models},
};

static _Noreturn void usage(int status) {
    puts("Usage: bench [SECTION...] [FLAG...]\n");
    for (size_t i = 0; i < LENGTH(sections); i++) {
        printf("  %-16s %s\n", sections[i].name, sections[i].help);
    }
    puts("\n  --workload NAME  only bunny, crowd, layers, sensor, thumbnail or textured\n"
         "  --ours           in `render`, time rasterd alone (for a profiler)\n"
         "  --srgb           with --ours, light in linear intensities and encode as sRGB\n"
         "  --repeats N      frames behind each median (21)\n"
         "  --threads N      for rasterd and its peers (the CPUs this process may use)\n"
         "  --simd NAME      avx512, avx2 or baseline (the best)\n"
         "  --save DIR       write the pictures that are compared there\n"
         "  --program PATH   the daemon (build/rasterd)");
    exit(status);
}

static unsigned parse_count(const char *text) {
    char *end;
    long count = strtol(text, &end, 10);
    if (*end || count < 1 || count > MAX_REPEATS) {
        die("'%s' is not a number from 1 to %d", text, MAX_REPEATS);
    }
    return (unsigned)count;
}

static rd_simd parse_simd(const char *name) {
    for (rd_simd simd = RD_SIMD_BASELINE; simd <= RD_SIMD_AVX512; simd++) {
        if (strcmp(name, rd_simd_name(simd)) == 0 && rd_simd_supported(simd)) {
            return simd;
        }
    }
    die("this CPU has no instruction set '%s'", name);
}

static void parse_flags(int argc, char **argv) {
    static const struct option flags[] = {
        {"workload", required_argument, NULL, 'w'}, {"ours", no_argument, NULL, 'o'},
        {"srgb", no_argument, NULL, 'g'},           {"repeats", required_argument, NULL, 'r'},
        {"threads", required_argument, NULL, 't'},  {"simd", required_argument, NULL, 'i'},
        {"save", required_argument, NULL, 's'},     {"program", required_argument, NULL, 'p'},
        {"help", no_argument, NULL, 'h'},           {0},
    };
    for (int flag; (flag = getopt_long(argc, argv, "", flags, NULL)) != -1;) {
        switch (flag) {
        case 'w':
            settings.workload = optarg;
            break;
        case 'o':
            settings.ours_only = true;
            break;
        case 'g':
            settings.srgb = true;
            break;
        case 'r':
            settings.repeats = parse_count(optarg);
            break;
        case 't':
            settings.threads = parse_count(optarg);
            break;
        case 'i':
            settings.simd = parse_simd(optarg);
            break;
        case 's':
            settings.save_dir = optarg;
            break;
        case 'p':
            settings.program = optarg;
            break;
        default:
            usage(flag == 'h' ? EXIT_SUCCESS : 2);
        }
    }
    if (settings.srgb && !settings.ours_only) {
        die("--srgb needs --ours: the peers draw without it");
    }
}

static void print_machine(void) {
    char line[256], model[256] = "an unnamed CPU";
    FILE *file = fopen("/proc/cpuinfo", "r");
    while (file && fgets(line, sizeof line, file)) {
        if (sscanf(line, "model name : %255[^\n]", model) == 1) {
            break;
        }
    }
    if (file) {
        fclose(file);
    }
    printf("rasterd %s on %s: %u threads, %s, medians of %u frames.\n", RD_VERSION, model,
           settings.threads, rd_simd_name(settings.simd), settings.repeats);
}

int main(int argc, char **argv) {
    cpu_set_t cpus;
    settings.threads = sched_getaffinity(0, sizeof cpus, &cpus) ? 1 : (unsigned)CPU_COUNT(&cpus);
    settings.simd = RD_SIMD_AVX512;
    while (!rd_simd_supported(settings.simd)) {
        settings.simd--;
    }
    parse_flags(argc, argv);

    bool wanted[LENGTH(sections)] = {false};
    for (int argument = optind; argument < argc; argument++) {
        size_t i = 0;
        while (strcmp(sections[i].name, argv[argument]) != 0) {
            if (++i == LENGTH(sections)) {
                usage(2);
            }
        }
        wanted[i] = true;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    print_machine();
    for (size_t i = 0; i < LENGTH(sections); i++) {
        if (wanted[i] || optind == argc) {
            sections[i].run();
        }
    }
    print_tally();
    return EXIT_SUCCESS;
}
