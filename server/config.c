#include "server/config.h"

#include "server/machine.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef enum flag_kind { TEXT, COUNT, SIZE, SECONDS, SIMD } flag_kind;

typedef struct flag {
    const char *name;
    flag_kind kind;
    size_t offset;
    uint64_t least, most;
    const char *preset; /* NULL: none, or worked out from the machine */
    const char *help;
} flag;

#define AT(member) offsetof(struct config, member)
#define LARGEST (UINT64_C(1) << 50)

static const flag flags[] = {
    {"host", TEXT, AT(host), 0, 0, "127.0.0.1", "address to listen on"},
    {"port", COUNT, AT(port), 0, 65535, "8080", "port to listen on; 0 picks a free one"},
    {"threads", COUNT, AT(threads), 1, 1024, NULL, "cores to use (all that this process may)"},
    {"simd", SIMD, AT(simd), 0, 0, NULL, "avx512, avx2 or baseline (the best that the CPU has)"},
    {"token", TEXT, AT(token), 0, 0, NULL, "bearer token that callers must send (none)"},
    {"queue", COUNT, AT(queue), 0, 65536, "128", "requests that may wait"},
    {"timeout", SECONDS, AT(timeout_ms), 0, 86400 * 365, NULL,
     "time for a request, waiting included (30; none for render)"},
    {"max-body", SIZE, AT(max_body_bytes), 1, LARGEST, "256M", "largest body, after gzip"},
    {"max-memory", SIZE, AT(max_memory_bytes), 1 << 20, LARGEST, NULL,
     "for all requests and assets (3/4 of the cgroup's limit or of RAM)"},
    {"max-pixels", COUNT, AT(max_pixels), 1, LARGEST, "134217728", "pixels a request"},
    {"max-triangles", COUNT, AT(max_triangles), 1, LARGEST, "100000000", "triangles a view"},
    {"asset-dir", TEXT, AT(asset_dir), 0, 0, NULL, "folder that keeps assets (none: memory only)"},
};
enum { FLAG_COUNT = sizeof flags / sizeof *flags, NAME_BYTES = 32 };

static const char *const placeholders[] = {
    [TEXT] = "TEXT", [COUNT] = "N", [SIZE] = "SIZE", [SECONDS] = "SECONDS", [SIMD] = "NAME"};

/* A decimal number, and the text after it. NULL if it starts with anything else. */
static const char *read_decimal(const char *text, double *number) {
    char *end;
    *number = strtod(text, &end);
    return end > text && strspn(text, "0123456789.e") >= (size_t)(end - text) ? end : NULL;
}

/* Takes K, M, G and T in either case, also as Kubernetes and Docker write them: Mi, MB, MiB. */
static bool read_amount(const flag *flag, const char *text, uint64_t *amount) {
    static const char units[] = "KMGT";
    double number;
    const char *rest = read_decimal(text, &number);
    if (!rest) {
        return false;
    }
    const char *unit = *rest ? strchr(units, toupper((unsigned char)*rest)) : NULL;
    if (unit && flag->kind == SIZE) {
        number *= (double)(UINT64_C(1024) << (10 * (unit - units)));
        rest += 1 + (rest[1] == 'i');
        rest += toupper((unsigned char)*rest) == 'B';
    }
    if (*rest || number < (double)flag->least || number > (double)flag->most) {
        return false;
    }
    *amount = (uint64_t)number;
    return unit || (double)*amount == number;
}

static bool read_seconds(const flag *flag, const char *text, double *milliseconds) {
    double seconds;
    const char *rest = read_decimal(text, &seconds);
    *milliseconds = seconds * 1e3;
    return rest && (!*rest || strcmp(rest, "s") == 0) && seconds > 0 &&
           seconds <= (double)flag->most;
}

static bool read_simd(const char *text, rd_simd *simd) {
    for (*simd = RD_SIMD_BASELINE; *simd <= RD_SIMD_AVX512; ++*simd) {
        if (strcasecmp(text, rd_simd_name(*simd)) == 0) {
            return rd_simd_supported(*simd);
        }
    }
    return false;
}

/* `source` is the flag or the variable, as the user wrote it. */
static bool set(config *config, const flag *flag, const char *source, const char *text,
                problem *problem) {
    void *value = (char *)config + flag->offset;
    char wanted[128] = "some text";
    bool valid = false;
    switch (flag->kind) {
    case TEXT:
        *(const char **)value = text;
        valid = *text != '\0';
        break;
    case COUNT:
        valid = read_amount(flag, text, value);
        snprintf(wanted, sizeof wanted, "a whole number from %" PRIu64 " to %" PRIu64, flag->least,
                 flag->most);
        break;
    case SIZE:
        valid = read_amount(flag, text, value);
        snprintf(wanted, sizeof wanted, "a size such as 512K, 64M or 2G, of %" PRIu64 " or more",
                 flag->least);
        break;
    case SECONDS:
        valid = read_seconds(flag, text, value);
        snprintf(wanted, sizeof wanted, "a number of seconds above 0, such as 30 or 0.5");
        break;
    case SIMD:
        valid = read_simd(text, value);
        snprintf(wanted, sizeof wanted, "one that this CPU has: baseline%s%s",
                 rd_simd_supported(RD_SIMD_AVX2) ? ", avx2" : "",
                 rd_simd_supported(RD_SIMD_AVX512) ? ", avx512" : "");
        break;
    }
    return valid || problem_set(problem, PROBLEM_BAD_REQUEST, "%s is \"%s\", but needs %s", source,
                                text, wanted);
}

static bool set_from_environment(config *config, const flag *flag, problem *problem) {
    char variable[NAME_BYTES];
    snprintf(variable, sizeof variable, "RASTERD_%s", flag->name);
    for (char *letter = variable; *letter; letter++) {
        *letter = (char)(*letter == '-' ? '_' : toupper((unsigned char)*letter));
    }
    /* Beside a Service named rasterd, Kubernetes itself sets RASTERD_PORT to tcp://ADDRESS. */
    const char *text = getenv(variable);
    if (!text || !*text || (flag->offset == AT(port) && strncmp(text, "tcp://", 6) == 0)) {
        text = flag->preset;
    }
    return !text || set(config, flag, variable, text, problem);
}

static const flag *find_flag(const char *argument, size_t length) {
    for (const flag *flag = flags; flag < flags + FLAG_COUNT; flag++) {
        if (argument[1] == '-' && length == 2 + strlen(flag->name) &&
            memcmp(argument + 2, flag->name, length - 2) == 0) {
            return flag;
        }
    }
    return NULL;
}

static bool read_arguments(config *config, size_t count, char **arguments, bool given[FLAG_COUNT],
                           problem *problem) {
    bool flags_ended = false;
    for (size_t i = 0; i < count; i++) {
        char *argument = arguments[i];
        if (flags_ended || argument[0] != '-' || !argument[1]) {
            arguments[config->operand_count++] = argument;
            continue;
        }
        if (strcmp(argument, "--") == 0) {
            flags_ended = true;
            continue;
        }
        size_t length = strcspn(argument, "=");
        char name[NAME_BYTES];
        snprintf(name, sizeof name, "%.*s", (int)length, argument);
        const flag *flag = find_flag(argument, length);
        if (!flag && strcmp(name, "-o") != 0 && strcmp(name, "--output") != 0) {
            return problem_set(problem, PROBLEM_BAD_REQUEST, "there is no flag %s", name);
        }
        if (!argument[length] && i + 1 == count) {
            return problem_set(problem, PROBLEM_BAD_REQUEST, "%s needs a value", name);
        }
        const char *text = argument[length] ? argument + length + 1 : arguments[++i];
        if (!flag) {
            config->output = text;
        } else if (set(config, flag, name, text, problem)) {
            given[flag - flags] = true;
        } else {
            return false;
        }
    }
    return true;
}

bool config_read(config *config, size_t count, char **arguments, problem *problem) {
    *config = (struct config){.operands = arguments};
    bool given[FLAG_COUNT] = {false};
    if (!read_arguments(config, count, arguments, given, problem)) {
        return false;
    }
    for (size_t i = 0; i < FLAG_COUNT; i++) {
        if (!given[i] && !set_from_environment(config, &flags[i], problem)) {
            return false;
        }
    }
    machine machine = machine_limits("");
    if (!config->threads) {
        config->threads = machine.cores;
    }
    if (!config->max_memory_bytes) {
        config->max_memory_bytes = machine.memory_bytes / 4 * 3;
    }
    return true;
}

void config_print_flags(FILE *stream) {
    for (const flag *flag = flags; flag < flags + FLAG_COUNT; flag++) {
        fprintf(stream, "  --%s %-*s %s", flag->name, 17 - (int)strlen(flag->name),
                placeholders[flag->kind], flag->help);
        if (flag->preset) {
            fprintf(stream, " (%s)", flag->preset);
        }
        fputc('\n', stream);
    }
}
