#include "protocol/import/formats/xml.h"

#include "protocol/import/reader/text.h"

#include <expat.h>
#include <stdio.h>
#include <string.h>

/* Expat copies what it is given, so it gets a little at a time. */
enum { CHUNK_BYTES = 256 << 10 };

typedef struct xml_document {
    reader *reader;
    const file *source;
    XML_Parser parser;
    xml_handler *handler;
    void *context;
} xml_document;

static unsigned long line_number(XML_Parser parser) {
#if XML_MAJOR_VERSION * 100 + XML_MINOR_VERSION >= 209
    return (unsigned long)XML_GetCurrentLineNumber64(parser);
#else
    return (unsigned long)XML_GetCurrentLineNumber(parser);
#endif
}

static void handle(const xml_document *document, const char *name, const char **attributes) {
    static const char *none[] = {NULL};
    const char *colon = strchr(name, ':');
    document->handler(document->context,
                      &(xml_element){.reader = document->reader,
                                     .name = colon ? colon + 1 : name,
                                     .has_prefix = colon != NULL,
                                     .is_end = !attributes,
                                     .attributes = attributes ? attributes : none,
                                     .document = document});
}

static void on_start(void *document, const char *name, const char **attributes) {
    handle(document, name, attributes);
}

static void on_end(void *document, const char *name) {
    handle(document, name, NULL);
}

/* 3MF forbids them, and with them go entities that swell or that name other files. */
static void on_doctype(void *context, const char *name, const char *system, const char *public,
                       int has_subset) {
    const xml_document *document = context;
    (void)name, (void)system, (void)public, (void)has_subset;
    reader_reject(document->reader, "has a DOCTYPE in \"%s\", which the format does not allow",
                  document->source->name);
}

/* Expat's memory is the reader's, so it is counted, and a handler that fails need not unwind the
 * parser. Its hooks take no context. */
static reader *active_reader;

static void *on_realloc(void *block, size_t size) {
    return reader_resize(active_reader, block, size);
}

static void *on_malloc(size_t size) {
    return on_realloc(NULL, size);
}

static void on_free(void *block) {
    reader_free(active_reader, block);
}

void xml_read(reader *reader, file *source, xml_handler *handler, void *context) {
    text text = text_open(reader, files_content(reader, source));
    text_more(&text);
    active_reader = reader;
    /* If the text was converted, its own declaration no longer holds. */
    bool converted = text.end != (const char *)source->content.data + source->content.size;
    static const XML_Memory_Handling_Suite hooks = {on_malloc, on_realloc, on_free};
    XML_Parser parser = XML_ParserCreate_MM(converted ? "UTF-8" : NULL, &hooks, NULL);
    xml_document document = {reader, source, parser, handler, context};
    XML_SetUserData(parser, &document);
    XML_SetElementHandler(parser, on_start, on_end);
    XML_SetStartDoctypeDeclHandler(parser, on_doctype);
    do {
        int size = text.end - text.at < CHUNK_BYTES ? (int)(text.end - text.at) : CHUNK_BYTES;
        if (XML_Parse(parser, text.at, size, text.at + size == text.end) != XML_STATUS_OK) {
            reader_reject(reader, "has broken or cut off XML in \"%s\", line %lu: %s", source->name,
                          line_number(parser), XML_ErrorString(XML_GetErrorCode(parser)));
        }
        text.at += size;
    } while (text.at < text.end);
    XML_ParserFree(parser);
}

void xml_reject(const xml_element *element, const char *complaint) {
    const xml_document *document = element->document;
    reader_reject(element->reader, "has a <%s> in \"%s\", line %lu, that %s", element->name,
                  document->source->name, line_number(document->parser), complaint);
}

const char *xml_text(const xml_element *element, const char *attribute) {
    for (const char **pair = element->attributes; *pair; pair += 2) {
        const char *name = *pair;
        for (const char *at = name; *at; at++) {
            name = *at == ':' ? at + 1 : name;
        }
        if (*name == *attribute && strcmp(name, attribute) == 0) {
            return pair[1];
        }
    }
    return NULL;
}

static _Noreturn void reject_attribute(const xml_element *element, const char *attribute,
                                       const char *wanted) {
    char complaint[100];
    snprintf(complaint, sizeof complaint, "needs %s in \"%s\"", wanted, attribute);
    xml_reject(element, complaint);
}

bool xml_numbers(const xml_element *element, const char *attribute, double *values, size_t count) {
    const char *value = xml_text(element, attribute);
    if (!value) {
        return false;
    }
    text text = {element->reader, value, value, value + strlen(value)};
    if (text_numbers(&text, values, count) != count || text_more_in_line(&text)) {
        reject_attribute(element, attribute, count == 1 ? "a number" : "a full list of numbers");
    }
    return true;
}

double xml_number(const xml_element *element, const char *attribute) {
    double value;
    if (!xml_numbers(element, attribute, &value, 1)) {
        reject_attribute(element, attribute, "a number");
    }
    return value;
}

uint32_t xml_index(const xml_element *element, const char *attribute) {
    double value = xml_number(element, attribute);
    if (!(value >= 0 && value < UINT32_MAX) || value != (uint32_t)value) {
        reject_attribute(element, attribute, "a whole number, not negative,");
    }
    return (uint32_t)value;
}
