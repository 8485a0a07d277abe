/* The settings, from flags, the environment and the machine, in that order. */
#ifndef SERVER_CONFIG_H
#define SERVER_CONFIG_H

#include "protocol/problem.h"

#include <stdio.h>

typedef struct config {
    const char *host, *token, *asset_dir; /* the last two may be NULL */
    uint64_t port, threads, queue;
    uint64_t max_body_bytes, max_memory_bytes, max_pixels, max_triangles;
    double timeout_ms; /* 0: not given, so the command chooses */
    rd_simd simd;
    const char *output; /* of `render`; may be NULL */
    char **operands;    /* the arguments that are not flags */
    size_t operand_count;
} config;

enum { DEFAULT_TIMEOUT_MS = 30000 };

/* Reads the arguments after the command, moving the operands to their front. */
bool config_read(config *config, size_t count, char **arguments, problem *problem);

void config_print_flags(FILE *stream);

#endif
