#include "server/machine.h"

#include <limits.h>
#include <math.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The positive number in a column of a one-line file. "max", -1 and no file all mean infinity. */
static double read_limit(const char *folder, const char *name, unsigned column) {
    char path[PATH_MAX + 32], line[64];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (!file) {
        return INFINITY;
    }
    const char *text = fgets(line, sizeof line, file);
    fclose(file);
    if (text && column > 0) {
        text = strchr(text, ' ');
    }
    double limit = text ? strtod(text, NULL) : 0;
    return limit > 0 ? limit : INFINITY;
}

/* With no quota this is not a number, which fmin passes over. */
static double cores_of(const char *folder) {
    return fmin(read_limit(folder, "cpu.max", 0) / read_limit(folder, "cpu.max", 1),
                read_limit(folder, "cpu.cfs_quota_us", 0) /
                    read_limit(folder, "cpu.cfs_period_us", 0));
}

static double memory_of(const char *folder) {
    return fmin(read_limit(folder, "memory.max", 0),
                read_limit(folder, "memory.limit_in_bytes", 0));
}

/* Any ancestor's limit binds too. Going up also finds a container's own group, which is mounted
 * at the top while /proc still gives its path on the host. */
static double tightest(const char *root, const char *controllers, const char *group,
                       double (*limit_of)(const char *folder)) {
    char folder[PATH_MAX];
    size_t top = (size_t)snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s", root, controllers);
    if (top + strlen(group) >= sizeof folder) {
        return INFINITY;
    }
    memcpy(folder + top, group, strlen(group) + 1);
    double limit = limit_of(folder);
    for (char *slash; (slash = strrchr(folder + top, '/'));) {
        *slash = '\0';
        limit = fmin(limit, limit_of(folder));
    }
    return limit;
}

static bool controls(const char *controllers, const char *name) {
    char list[128], item[16];
    snprintf(list, sizeof list, ",%s,", controllers);
    snprintf(item, sizeof item, ",%s,", name);
    return !*controllers || strstr(list, item); /* v2 has one group, which names none */
}

machine machine_limits(const char *root) {
    cpu_set_t allowed;
    double cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                       ? CPU_COUNT(&allowed)
                       : (double)sysconf(_SC_NPROCESSORS_ONLN);
    double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);

    char line[PATH_MAX];
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *groups = fopen(line, "re");
    while (groups && fgets(line, sizeof line, groups)) {
        char *rest = line;
        strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":");
        const char *group = strsep(&rest, "\n");
        if (group && controls(controllers, "cpu")) {
            cores = fmin(cores, tightest(root, controllers, group, cores_of));
        }
        if (group && controls(controllers, "memory")) {
            memory = fmin(memory, tightest(root, controllers, group, memory_of));
        }
    }
    if (groups) {
        fclose(groups);
    }
    return (machine){.cores = (unsigned)fmax(1, ceil(cores)), .memory_bytes = (uint64_t)memory};
}
