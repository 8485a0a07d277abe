/* The array is cut into chunks of whole numbers or whole rows. Counting each chunk's commas and
 * brackets tells where its values belong, so the chunks can then be read in any order. */
#include "protocol/json/packed.h"

#include "protocol/text/digits.h"
#include "protocol/text/number.h"

#include <math.h>
#include <strings.h>

enum { CHUNK_BYTES = 32 * 1024 };

typedef struct chunk {
    const char *text, *end;
    size_t first_value, value_room, value_count;
    size_t first_row, row_count;
    bool valid;
} chunk;

typedef struct parsing {
    packed_array *array;
    chunk *chunks;
    size_t chunk_count;
    bool nested;
    const char *readable_end; /* digits are read by the word, which may pass a chunk's end */
} parsing;

static size_t value_bytes(packed_type type) {
    return type == PACKED_DOUBLES ? sizeof(double) : sizeof(uint32_t);
}

bool packed_allocate(rd_job *job, packed_array *array, size_t count, size_t row_count) {
    array->count = count;
    array->capacity = count + 1; /* never empty */
    array->row_count = row_count;
    array->values = rd_alloc_array(job, array->capacity, value_bytes(array->type));
    array->row_sizes = row_count ? rd_alloc_array(job, row_count, sizeof(uint32_t)) : NULL;
    return array->values && (array->row_sizes || !row_count);
}

void packed_free(rd_job *job, packed_array *array) {
    if (array->values) {
        rd_free(job, array->values, array->capacity * value_bytes(array->type));
    }
    if (array->row_sizes) {
        rd_free(job, array->row_sizes, array->row_count * sizeof(uint32_t));
    }
    *array = (packed_array){.type = array->type};
}

const char *packed_parse_number(const char *text, const char *end, double *value) {
    static const char *const words[] = {"nan", "infinity", "inf"};
    const char *after = number_parse(text, end, value);
    if (after) {
        return after;
    }
    text += text < end && (*text == '-' || *text == '+');
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        size_t length = strlen(words[i]);
        if ((size_t)(end - text) >= length && strncasecmp(text, words[i], length) == 0) {
            *value = i == 0 ? NAN : INFINITY;
            return text + length;
        }
    }
    return NULL;
}

static inline bool is_blank(char character) {
    return character == ' ' || (character <= '\r' && character >= '\t');
}

/* The array's closing bracket stops this, as it does a number. */
static inline const char *skip_blanks(const char *text) {
    while (is_blank(*text)) {
        text++;
    }
    return text;
}

static size_t count_character(const char *text, const char *end, char wanted) {
    size_t count = 0;
    for (; end - text >= 128; text += 128) {
        uint8_t in_block = 0; /* a fixed length and a narrow sum, so that this is vectorised */
        for (int i = 0; i < 128; i++) {
            in_block = (uint8_t)(in_block + (text[i] == wanted));
        }
        count += in_block;
    }
    for (; text < end; text++) {
        count += *text == wanted;
    }
    return count;
}

static void count_chunk(void *context, size_t index, unsigned worker) {
    (void)worker;
    const parsing *parsing = context;
    chunk *chunk = &parsing->chunks[index];
    chunk->value_room = count_character(chunk->text, chunk->end, ',');
    chunk->value_room += index + 1 == parsing->chunk_count;
    chunk->row_count = parsing->nested ? count_character(chunk->text, chunk->end, '[') : 0;
}

static inline const char *read_number(packed_type type, const char *text, const char *end,
                                      void *values, size_t at) {
    if (type == PACKED_INDICES && end - text > 8) {
        int count = read_word_of_digits(text, (uint32_t *)values + at);
        if (count > 0 && (text[count] == ',' || text[count] == ']')) {
            return text + count;
        }
    }
    double value = 0;
    text = packed_parse_number(text, end, &value);
    packed_store(type, values, at, value);
    return text;
}

/* Reads numbers, with commas between and perhaps after them, up to a closing bracket or the
 * chunk's end. Returns where it stopped, or NULL for anything else. */
static const char *read_numbers(const parsing *parsing, chunk *chunk, const char *text) {
    const packed_type type = parsing->array->type;
    void *const values = parsing->array->values;
    const char *const end = chunk->end, *const readable_end = parsing->readable_end;
    const size_t limit = chunk->first_value + chunk->value_room;
    size_t at = chunk->first_value + chunk->value_count;
    for (text = skip_blanks(text); text < end && *text != ']'; text = skip_blanks(text + 1)) {
        text = at < limit ? read_number(type, text, readable_end, values, at++) : NULL;
        if (!text) {
            return NULL;
        }
        if (*text != ',') {
            text = skip_blanks(text);
            if (*text != ',') {
                break;
            }
        }
    }
    chunk->value_count = at - chunk->first_value;
    return text;
}

static bool read_rows(const parsing *parsing, chunk *chunk) {
    uint32_t *size = parsing->array->row_sizes + chunk->first_row;
    for (const char *text = skip_blanks(chunk->text); text < chunk->end; size++) {
        size_t before = chunk->value_count;
        text = *text == '[' ? read_numbers(parsing, chunk, text + 1) : NULL;
        if (!text || text >= chunk->end || *text != ']' ||
            chunk->value_count - before > UINT32_MAX) {
            return false;
        }
        *size = (uint32_t)(chunk->value_count - before);
        text = skip_blanks(text + 1);
        if (*text != ',') {
            return text == chunk->end && *text == ']';
        }
        text = skip_blanks(text + 1);
    }
    return true;
}

static void read_chunk(void *context, size_t index, unsigned worker) {
    (void)worker;
    const parsing *parsing = context;
    chunk chunk = parsing->chunks[index]; /* a copy: neighbours share a cache line */
    if (parsing->array->row_sizes) {
        chunk.valid = read_rows(parsing, &chunk);
    } else {
        const char *stop = read_numbers(parsing, &chunk, chunk.text);
        chunk.valid = stop && stop >= chunk.end;
    }
    parsing->chunks[index] = chunk;
}

/* What follows a member is the next key, the object's end or a comment, and none of those can
 * start inside a plain array: so its closing bracket is found without reading it. */
static const char *find_closing_bracket(const char *text, const char *end) {
    for (const char *stop = "\"}/"; *stop; stop++) {
        const char *found = memchr(text, *stop, (size_t)(end - text));
        end = found ? found : end;
    }
    return memrchr(text, ']', (size_t)(end - text));
}

static void cut_into_chunks(parsing *parsing, const char *text, const char *end) {
    do {
        const char *cut = NULL;
        if (end - text > CHUNK_BYTES) {
            cut = memchr(text + CHUNK_BYTES, parsing->nested ? '[' : ',',
                         (size_t)(end - text - CHUNK_BYTES));
        }
        cut = cut ? cut + !parsing->nested : end;
        parsing->chunks[parsing->chunk_count++] = (chunk){.text = text, .end = cut};
        text = cut;
    } while (text < end);
}

static bool for_each_chunk(rd_job *job, parsing *parsing, rd_task *task) {
    if (parsing->chunk_count > 1) {
        return rd_parallel_for(job, parsing->chunk_count, task, parsing);
    }
    task(parsing, 0, 0);
    return true;
}

static bool allocate_for_chunks(rd_job *job, parsing *parsing) {
    size_t values = 0, rows = 0;
    for (size_t i = 0; i < parsing->chunk_count; i++) {
        chunk *chunk = &parsing->chunks[i];
        chunk->first_value = values;
        chunk->first_row = rows;
        values += chunk->value_room;
        rows += chunk->row_count;
    }
    return packed_allocate(job, parsing->array, values, rows);
}

/* Closes the gaps that trailing commas left. */
static bool join_chunks(parsing *parsing) {
    packed_array *array = parsing->array;
    char *values = array->values;
    size_t size = value_bytes(array->type);
    array->count = 0;
    for (size_t i = 0; i < parsing->chunk_count; i++) {
        const chunk *chunk = &parsing->chunks[i];
        if (!chunk->valid) {
            return false;
        }
        if (chunk->first_value != array->count) {
            memmove(values + array->count * size, values + chunk->first_value * size,
                    chunk->value_count * size);
        }
        array->count += chunk->value_count;
    }
    return true;
}

const char *packed_parse(rd_job *job, const char *text, const char *end, packed_array *array) {
    const char *closing = find_closing_bracket(text, end);
    if (!closing) {
        return NULL;
    }
    const char *first = skip_blanks(text + 1);
    size_t most_chunks = (size_t)(closing - first) / CHUNK_BYTES + 1;
    chunk only;
    parsing parsing = {
        .array = array,
        .chunks = most_chunks == 1 ? &only : rd_alloc_array(job, most_chunks, sizeof(chunk)),
        .nested = *first == '[',
        .readable_end = end,
    };
    if (!parsing.chunks) {
        return NULL;
    }
    cut_into_chunks(&parsing, first, closing);
    if (for_each_chunk(job, &parsing, count_chunk) && allocate_for_chunks(job, &parsing) &&
        for_each_chunk(job, &parsing, read_chunk) && join_chunks(&parsing)) {
        return closing + 1;
    }
    packed_free(job, array);
    return NULL;
}
