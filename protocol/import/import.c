/* One conversation with a worker: the files go out, and a result or a problem comes back. */
#include "protocol/import/import.h"

#include "protocol/import/importer.h"
#include "protocol/import/sniff.h"
#include "protocol/import/unpack.h"
#include "protocol/import/wire.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>

enum { CANCEL_CHECK_MS = 5, FIRST_ALLOWANCE_BYTES = 1 << 20 };

typedef struct conversation {
    exchange *exchange;
    const named_file *file;
    wire_request request;
    worker worker;
    size_t reserved_bytes; /* for the worker, from the exchange's job */
    bool needs_assimp;
    uint8_t *result;
    size_t result_bytes;
} conversation;

static bool fail_with_job(const conversation *talk) {
    return problem_from_job(&talk->exchange->problem, talk->exchange->job);
}

static bool fail_with_crash(const conversation *talk) {
    return problem_set(&talk->exchange->problem,
                       talk->request.wants_image ? PROBLEM_INVALID_IMAGE : PROBLEM_INVALID_MODEL,
                       "the file is damaged in a way that crashed its reader; export it again");
}

/* After a send or receive that moved `moved` bytes: waits if need be, and says whether to go on. */
static bool keep_moving(const conversation *talk, ssize_t moved, short event) {
    if (moved == 0 || (moved < 0 && errno != EAGAIN && errno != EINTR)) {
        return fail_with_crash(talk);
    }
    if (moved < 0) {
        poll(&(struct pollfd){.fd = talk->worker.socket, .events = event}, 1, CANCEL_CHECK_MS);
    }
    return rd_job_continue(talk->exchange->job) || fail_with_job(talk);
}

static bool transmit(const conversation *talk, const void *data, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t moved = send(talk->worker.socket, (const char *)data + done, size - done,
                             MSG_DONTWAIT | MSG_NOSIGNAL);
        if (!keep_moving(talk, moved, POLLOUT)) {
            return false;
        }
        done += moved > 0 ? (size_t)moved : 0;
    }
    return true;
}

static bool receive(const conversation *talk, void *data, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t moved = recv(talk->worker.socket, (char *)data + done, size - done, MSG_DONTWAIT);
        if (!keep_moving(talk, moved, POLLIN)) {
            return false;
        }
        done += moved > 0 ? (size_t)moved : 0;
    }
    return true;
}

static bool receive_text(const conversation *talk, uint64_t length, char *text, size_t capacity) {
    if (length >= capacity) {
        return fail_with_crash(talk);
    }
    text[length] = '\0';
    return receive(talk, text, length);
}

static bool grant_memory(conversation *talk, uint64_t bytes) {
    if (bytes > SIZE_MAX / 4 - talk->reserved_bytes) {
        return fail_with_crash(talk);
    }
    if (!rd_reserve(talk->exchange->job, bytes)) {
        return fail_with_job(talk);
    }
    talk->reserved_bytes += bytes;
    return worker_limit_memory(&talk->worker, talk->reserved_bytes + WORKER_OVERHEAD_BYTES) ||
           problem_set(&talk->exchange->problem, PROBLEM_INTERNAL,
                       "cannot cap the memory of the process that reads files: %s",
                       strerror(errno));
}

static bool send_file(const conversation *talk, const named_file *file) {
    wire_file header = {file->name ? strlen(file->name) : 0, file->field ? strlen(file->field) : 0,
                        file->content.size};
    return transmit(talk, &header, sizeof header) &&
           transmit(talk, file->name, header.name_bytes) &&
           transmit(talk, file->field, header.field_bytes) &&
           transmit(talk, file->content.data, header.content_bytes);
}

static bool is_side_file(const conversation *talk, const named_file *file) {
    return !talk->request.wants_image && file->content.data != talk->file->content.data;
}

/* With room for the worker's own records. */
static size_t memory_for(const named_file *file) {
    return file->content.size + (file->name ? strlen(file->name) : 0) +
           (file->field ? strlen(file->field) : 0) + 512;
}

/* The first allowance covers the files, since a worker cannot ask for more until they are in. */
static bool send_request(conversation *talk) {
    const exchange *exchange = talk->exchange;
    wire_request *request = &talk->request;
    request->file_count = 1;
    request->allowance = FIRST_ALLOWANCE_BYTES + memory_for(talk->file);
    for (size_t i = 0; i < exchange->file_count; i++) {
        if (is_side_file(talk, &exchange->files[i])) {
            request->file_count++;
            request->allowance += memory_for(&exchange->files[i]);
        }
    }
    bool ok = grant_memory(talk, request->allowance) && transmit(talk, request, sizeof *request) &&
              send_file(talk, talk->file);
    for (size_t i = 0; ok && i < exchange->file_count; i++) {
        ok = !is_side_file(talk, &exchange->files[i]) || send_file(talk, &exchange->files[i]);
    }
    return ok;
}

static bool answer_fetch(conversation *talk, uint64_t name_length) {
    const exchange_host *host = &talk->exchange->host;
    char name[PATH_MAX];
    if (!receive_text(talk, name_length, name, sizeof name)) {
        return false;
    }
    bytes content = {0};
    if (!host->find_side_file || !host->find_side_file(host->context, name, &content)) {
        return transmit(talk, &(uint64_t){WIRE_ABSENT}, sizeof(uint64_t));
    }
    return grant_memory(talk, content.size) &&
           transmit(talk, &(uint64_t){content.size}, sizeof(uint64_t)) &&
           transmit(talk, content.data, content.size);
}

static bool receive_problem(const conversation *talk, wire_message message) {
    static const problem_code allowed[] = {PROBLEM_LIMIT_EXCEEDED, PROBLEM_UNSUPPORTED_MEDIA,
                                           PROBLEM_INVALID_MODEL,  PROBLEM_EMPTY_MODEL,
                                           PROBLEM_INVALID_IMAGE,  PROBLEM_MEMORY_BUSY};
    char detail[PROBLEM_TEXT_BYTES];
    if (!receive_text(talk, message.size, detail, sizeof detail)) {
        return false;
    }
    for (size_t i = 0; i < sizeof allowed / sizeof *allowed; i++) {
        if (message.problem_code == allowed[i]) {
            return problem_set(&talk->exchange->problem, allowed[i], "%s", detail);
        }
    }
    return fail_with_crash(talk);
}

/* The result is copied out of the worker's reach before anything looks at it. */
static bool receive_result(conversation *talk, uint64_t size) {
    if (size < sizeof(wire_result) || size > SIZE_MAX / 4) {
        return fail_with_crash(talk);
    }
    talk->result = rd_alloc(talk->exchange->job, size);
    if (!talk->result) {
        return fail_with_job(talk);
    }
    talk->result_bytes = size;
    return receive(talk, talk->result, size);
}

static bool listen_to_worker(conversation *talk) {
    wire_message message;
    bool ok = true;
    while (ok && receive(talk, &message, sizeof message)) {
        switch (message.kind) {
        case MESSAGE_MEMORY:
            ok = grant_memory(talk, message.size) &&
                 transmit(talk, &message.size, sizeof message.size);
            break;
        case MESSAGE_FETCH:
            ok = answer_fetch(talk, message.size);
            break;
        case MESSAGE_NEEDS_ASSIMP:
            talk->needs_assimp = true;
            return false;
        case MESSAGE_PROBLEM:
            return receive_problem(talk, message);
        case MESSAGE_RESULT:
            return receive_result(talk, message.size);
        default:
            return fail_with_crash(talk);
        }
    }
    return false;
}

static bool ask_one_worker(conversation *talk) {
    importer *importer = talk->exchange->host.importer;
    if (!importer_take_worker(importer, &talk->worker)) {
        return problem_set(&talk->exchange->problem, PROBLEM_INTERNAL,
                           "cannot start the confined process that reads files: %s",
                           strerror(errno));
    }
    bool ok = send_request(talk) && listen_to_worker(talk);
    if (talk->needs_assimp) {
        importer_load_assimp(importer);
    }
    importer_stop_worker(importer, &talk->worker);
    rd_release(talk->exchange->job, talk->reserved_bytes);
    talk->reserved_bytes = 0;
    return ok;
}

static bool import(conversation *talk, rd_job *owner, asset *asset) {
    exchange *exchange = talk->exchange;
    talk->request.max_swollen_bytes = exchange->host.limits.max_body_bytes;
    talk->request.max_triangles = exchange->host.limits.max_triangles;
    talk->request.may_fetch = exchange->host.find_side_file != NULL;

    rd_job_leave(exchange->job);
    bool ok = ask_one_worker(talk);
    if (!ok && talk->needs_assimp) {
        ok = ask_one_worker(talk) ||
             problem_set(&exchange->problem, PROBLEM_INTERNAL,
                         "this file needs the Assimp library, which cannot be loaded");
    }
    ok = ok && (rd_job_enter(exchange->job) || fail_with_job(talk)) &&
         unpack(exchange, owner, (bytes){talk->result, talk->result_bytes},
                talk->request.wants_image, asset);
    if (talk->result) {
        rd_free(exchange->job, talk->result, talk->result_bytes);
    }
    return ok;
}

const model *import_model(exchange *exchange, rd_job *owner, const named_file *file,
                          const char *format) {
    conversation talk = {.exchange = exchange, .file = file, .request.format = FILE_UNKNOWN};
    for (uint32_t i = 0; format && model_format_names[i]; i++) {
        if (strcmp(format, model_format_names[i]) == 0) {
            talk.request.format = i;
        }
    }
    asset asset = {0};
    return import(&talk, owner, &asset) ? asset.model : NULL;
}

const asset *import_image(exchange *exchange, rd_job *owner, bytes content) {
    asset *image = rd_alloc_zeroed(owner, 1, sizeof *image);
    if (!image) {
        problem_from_job(&exchange->problem, owner);
        return NULL;
    }
    conversation talk = {.exchange = exchange,
                         .file = &(named_file){.content = content},
                         .request.wants_image = true};
    return import(&talk, owner, image) ? image : NULL;
}
