#include "protocol/import/import.h"
#include "server/commands/commands.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum { EXIT_USAGE = 2 };

typedef struct command {
    const char *name;
    bool (*run)(const config *config, problem *problem);
    bool takes_files;
    const char *usage, *help;
} command;

static const command commands[] = {
    {"serve", command_serve, false, "", "run the daemon"},
    {"render", command_render, true, "FILE -o OUT [FIELD=VALUE...]", "render with no daemon"},
    {"health", command_health, false, "", "exit with 0 if the local daemon is ready"},
};
enum { COMMAND_COUNT = sizeof commands / sizeof *commands };

static void print_help(FILE *stream) {
    fputs("rasterd turns a 3D scene or a model file into an image or a depth buffer.\n\nUsage:\n",
          stream);
    for (const command *command = commands; command < commands + COMMAND_COUNT; command++) {
        fprintf(stream, "  rasterd %-6s %-29s %s\n", command->name, command->usage, command->help);
    }
    fputs("  rasterd --help | --version\n\n"
          "FILE and OUT may be - for standard input and output. OUT's extension picks the format:\n"
          "png, jpg, webp, raw, npy, apng, or zip and npz for several images. A FIELD is any\n"
          "field of the scene:\n\n"
          "  rasterd render part.stl -o part.png width=800 camera.azimuth=90\n\n"
          "Flags, with their defaults. Each is also a variable: --max-body is RASTERD_MAX_BODY.\n"
          "A SIZE is bytes, or takes K, M or G.\n",
          stream);
    config_print_flags(stream);
}

static bool has_flag(char **arguments, const char *flag) {
    for (; *arguments && strcmp(*arguments, "--") != 0; arguments++) {
        if (strcmp(*arguments, flag) == 0) {
            return true;
        }
    }
    return false;
}

static const command *read_command(int argc, char **argv, config *config, problem *problem) {
    const command *command = commands;
    while (command < commands + COMMAND_COUNT && strcmp(command->name, argv[1]) != 0) {
        command++;
    }
    if (command == commands + COMMAND_COUNT) {
        problem_set(problem, PROBLEM_BAD_REQUEST,
                    "\"%s\" is not a command; start with serve, render or health", argv[1]);
    } else if (!config_read(config, (size_t)argc - 2, argv + 2, problem)) {
        return NULL;
    } else if (command->takes_files && (!config->operand_count || !config->output)) {
        problem_set(problem, PROBLEM_BAD_REQUEST, "%s needs %s", command->name, command->usage);
    } else if (!command->takes_files && (config->operand_count || config->output)) {
        problem_set(problem, PROBLEM_BAD_REQUEST, "%s does not take \"%s\"", command->name,
                    config->output ? "-o" : config->operands[0]);
    }
    return problem->code ? NULL : command;
}

int main(int argc, char **argv) {
    importer_main_if_child(argc, argv);
    if (argc < 2) {
        print_help(stderr);
        return EXIT_USAGE;
    }
    if (has_flag(argv + 1, "--help") || has_flag(argv + 1, "-h") || strcmp(argv[1], "help") == 0) {
        print_help(stdout);
        return EXIT_SUCCESS;
    }
    if (has_flag(argv + 1, "--version")) {
        puts("rasterd " RD_VERSION);
        return EXIT_SUCCESS;
    }
    config config;
    problem problem = {0};
    const command *command = read_command(argc, argv, &config, &problem);
    if (!command) {
        fprintf(stderr, "rasterd: %s\nSee rasterd --help.\n", problem.detail);
        return EXIT_USAGE;
    }
    /* A closed pipe or a file past its limit is an error to report, not a reason to die. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (!command->run(&config, &problem)) {
        const char *place = strstr(problem.detail, problem.pointer) ? "" : problem.pointer;
        fprintf(stderr, "rasterd: %s%s%s\n", place, *place ? ": " : "", problem.detail);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
