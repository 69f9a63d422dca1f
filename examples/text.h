/* Turns a file, however it was saved, into plain text. */
#ifndef EXAMPLE_TEXT_H
#define EXAMPLE_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* Why a call returned false or NULL. */
typedef struct {
    char text[600];
} failure;

void failure_set(failure *why, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Records the reason and is false, for `return FAIL(why, ...)`. */
#define FAIL(why, ...) (failure_set(why, __VA_ARGS__), false)

/* A piece of a longer text. */
typedef struct {
    const char *begin, *end;
} span;

/* The start of a span, made safe to show in a message. */
typedef struct {
    char text[48];
} excerpt;

excerpt excerpt_of(span piece);

/* The bytes of a file, or of standard input for "-". The caller frees them. */
char *bytes_read(const char *path, size_t *size, failure *why);

/* Undoes gzip, UTF-16 and byte-order marks, and ends every line with '\n'. The caller frees the
 * string. */
char *text_decode(const char *bytes, size_t size, failure *why);

/* bytes_read, then text_decode. */
char *text_read(const char *path, failure *why);

#endif
