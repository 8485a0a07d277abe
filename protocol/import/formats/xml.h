/* XML, an element at a time, through Expat. Names come without their namespace prefixes. */
#ifndef PROTOCOL_IMPORT_FORMATS_XML_H
#define PROTOCOL_IMPORT_FORMATS_XML_H

#include "protocol/import/reader/files.h"

typedef struct xml_element {
    reader *reader;
    const char *name;
    bool has_prefix, is_end;
    const char **attributes; /* name, value, ..., NULL; none at the end tag */
    const struct xml_document *document;
} xml_element;

typedef void xml_handler(void *context, const xml_element *element);

/* Calls the handler for each start tag and end tag. */
void xml_read(reader *reader, file *source, xml_handler *handler, void *context);

/* Fails, with the element's name and place, and then the complaint. */
_Noreturn void xml_reject(const xml_element *element, const char *complaint);

const char *xml_text(const xml_element *element, const char *attribute); /* or NULL */

/* These fail if the attribute is absent or malformed. */
double xml_number(const xml_element *element, const char *attribute);
uint32_t xml_index(const xml_element *element, const char *attribute);

/* Returns false if the attribute is absent, and fails unless it has `count` numbers. */
bool xml_numbers(const xml_element *element, const char *attribute, double *values, size_t count);

#endif
