#include "protocol/import/child/worker.h"

#include "protocol/import/child/sandbox.h"
#include "protocol/import/formats/formats.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { OUTBOX_BYTES = 64 << 10 };

/* If the daemon hangs up, nobody wants the answer: these functions then end the process. */
typedef struct channel {
    int socket;
    size_t waiting; /* bytes in the outbox */
    uint8_t outbox[OUTBOX_BYTES];
} channel;

static void receive(const channel *channel, void *data, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t moved = read(channel->socket, (char *)data + done, size - done);
        if (moved <= 0) {
            _exit(EXIT_SUCCESS);
        }
        done += (size_t)moved;
    }
}

static void transmit(const channel *channel, const void *data, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t moved = write(channel->socket, (const char *)data + done, size - done);
        if (moved <= 0) {
            _exit(EXIT_SUCCESS);
        }
        done += (size_t)moved;
    }
}

static void flush(channel *channel) {
    transmit(channel, channel->outbox, channel->waiting);
    channel->waiting = 0;
}

/* Gathers small pieces, so that a file of many meshes does not cost a system call for each. */
static void post(void *context, const void *data, size_t size) {
    channel *channel = context;
    if (size > OUTBOX_BYTES - channel->waiting) {
        flush(channel);
    }
    if (size >= OUTBOX_BYTES) {
        transmit(channel, data, size);
    } else if (size > 0) {
        memcpy(channel->outbox + channel->waiting, data, size);
        channel->waiting += size;
    }
}

static uint64_t ask(channel *channel, message_kind kind, const char *text, size_t size) {
    post(channel, &(wire_message){.kind = kind, .size = size}, sizeof(wire_message));
    post(channel, text, text ? size : 0);
    flush(channel);
    uint64_t answer;
    receive(channel, &answer, sizeof answer);
    return answer;
}

/* The daemon either grants it or kills us. */
static void ask_for_memory(reader *reader, size_t bytes) {
    reader->request.allowance += ask(reader->context, MESSAGE_MEMORY, NULL, bytes);
}

static uint8_t *receive_block(reader *reader, size_t size) {
    uint8_t *block = reader_alloc(reader, size + 1, 1);
    receive(reader->context, block, size);
    block[size] = '\0';
    return block;
}

static bool fetch_file(reader *reader, const char *name, bytes *content) {
    uint64_t size = ask(reader->context, MESSAGE_FETCH, name, strlen(name));
    if (size == WIRE_ABSENT) {
        return false;
    }
    reader->request.allowance += size;
    reader->receiving = true;
    *content = (bytes){receive_block(reader, size), size};
    reader->receiving = false;
    return true;
}

static void receive_and_read(reader *reader) {
    reader->receiving = true;
    for (uint32_t i = 0; i < reader->request.file_count; i++) {
        wire_file sizes;
        receive(reader->context, &sizes, sizeof sizes);
        char *name = (char *)receive_block(reader, sizes.name_bytes);
        char *field = (char *)receive_block(reader, sizes.field_bytes);
        uint8_t *data = receive_block(reader, sizes.content_bytes);
        files_add(reader, name, (bytes){data, sizes.content_bytes})->alias = field;
    }
    reader->receiving = false;
    read_request(reader);
}

static void count_bytes(void *total, const void *data, size_t size) {
    (void)data;
    *(uint64_t *)total += size;
}

void worker_serve(int socket) {
    channel channel;
    channel.socket = socket;
    channel.waiting = 0;
    reader reader = {.ask_for_memory = ask_for_memory, .context = &channel};
    receive(&channel, &reader.request, sizeof reader.request);
    reader.fetch = reader.request.may_fetch ? fetch_file : NULL;

    wire_message message = {.kind = MESSAGE_RESULT};
    if (reader_run(&reader, receive_and_read)) {
        result_write(&reader, count_bytes, &message.size);
    } else {
        message = (wire_message){reader.needs_assimp ? MESSAGE_NEEDS_ASSIMP : MESSAGE_PROBLEM,
                                 reader.problem.code, strlen(reader.problem.detail)};
    }
    sandbox_save_coverage();
    post(&channel, &message, sizeof message);
    if (message.kind == MESSAGE_RESULT) {
        result_write(&reader, post, &channel);
    } else {
        post(&channel, reader.problem.detail, message.size);
    }
    flush(&channel);
}
