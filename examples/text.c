#include "text.h"

#include <errno.h>
#include <iconv.h>
#include <limits.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

void failure_set(failure *why, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(why->text, sizeof why->text, format, arguments);
    va_end(arguments);
}

excerpt excerpt_of(span piece) {
    excerpt shown = {{0}};
    const size_t whole = (size_t)(piece.end - piece.begin), room = sizeof shown.text - sizeof "...";
    size_t length = whole < room ? whole : room;
    while (length > 0 && length < whole && (piece.begin[length] & 0xC0) == 0x80)
        length--; /* not in the middle of a UTF-8 character */
    memcpy(shown.text, piece.begin, length);
    for (size_t i = 0; i < length; i++)
        if ((unsigned char)shown.text[i] < ' ')
            shown.text[i] = ' ';
    if (length < whole)
        memcpy(shown.text + length, "...", sizeof "...");
    return shown;
}

typedef struct {
    char *data;
    size_t size, capacity;
} buffer;

static bool reserve(buffer *bytes, size_t more, failure *why) {
    if (bytes->data && bytes->capacity - bytes->size >= more)
        return true;
    const size_t capacity = bytes->size + bytes->size / 2 + more;
    char *data = realloc(bytes->data, capacity);
    if (!data)
        return FAIL(why, "out of memory for %zu bytes of text", capacity);
    bytes->data = data;
    bytes->capacity = capacity;
    return true;
}

enum { CHUNK = 1 << 16 };

static bool read_stream(FILE *file, buffer *bytes, failure *why) {
    while (!feof(file)) {
        if (!reserve(bytes, CHUNK, why))
            return false;
        bytes->size += fread(bytes->data + bytes->size, 1, CHUNK, file);
        if (ferror(file))
            return FAIL(why, "cannot be read: %s", strerror(errno));
    }
    return bytes->data || reserve(bytes, 1, why);
}

char *bytes_read(const char *path, size_t *size, failure *why) {
    const bool piped = strcmp(path, "-") == 0;
    FILE *file = piped ? stdin : fopen(path, "rb");
    if (!file) {
        failure_set(why, "cannot be opened: %s", strerror(errno));
        return NULL;
    }
    buffer bytes = {0};
    const bool ok = read_stream(file, &bytes, why);
    if (!piped)
        fclose(file);
    if (!ok) {
        free(bytes.data);
        return NULL;
    }
    *size = bytes.size;
    return bytes.data;
}

static size_t length_of(span bytes) {
    return (size_t)(bytes.end - bytes.begin);
}

static bool starts_with(span bytes, const char *mark) {
    return length_of(bytes) >= strlen(mark) && memcmp(bytes.begin, mark, strlen(mark)) == 0;
}

/* Inflates every member, as `cat a.gz b.gz` is a valid gzip file. */
static bool inflate_members(z_stream *stream, span packed, buffer *plain, failure *why) {
    for (;;) {
        if (!reserve(plain, CHUNK, why))
            return false;
        stream->next_in = (const Bytef *)packed.begin;
        stream->avail_in = length_of(packed) < UINT_MAX ? (uInt)length_of(packed) : UINT_MAX;
        stream->next_out = (Bytef *)plain->data + plain->size;
        stream->avail_out = CHUNK;
        int status = inflate(stream, Z_NO_FLUSH);
        packed.begin = (const char *)stream->next_in;
        plain->size += CHUNK - stream->avail_out;
        if (status == Z_STREAM_END && packed.begin == packed.end)
            return true;
        if (status == Z_STREAM_END)
            status = inflateReset(stream);
        if (status != Z_OK)
            return FAIL(why, "the gzip data is %s",
                        status == Z_BUF_ERROR ? "cut short" : "damaged");
    }
}

static bool gunzip(span packed, buffer *plain, failure *why) {
    z_stream stream = {0};
    if (inflateInit2(&stream, MAX_WBITS + 16) != Z_OK) /* + 16 selects the gzip wrapper */
        return FAIL(why, "out of memory for zlib");
    const bool ok = inflate_members(&stream, packed, plain, why);
    inflateEnd(&stream);
    return ok;
}

/* By the byte-order mark, or else by the zero halves of two ASCII characters. NULL for 8 bits. */
static const char *wide_encoding(span bytes) {
    const char *b = bytes.begin;
    if (length_of(bytes) >= 4 &&
        (memcmp(b, "\xFF\xFE\0\0", 4) == 0 || memcmp(b, "\0\0\xFE\xFF", 4) == 0))
        return "UTF-32";
    if (starts_with(bytes, "\xFF\xFE") || starts_with(bytes, "\xFE\xFF"))
        return "UTF-16";
    if (length_of(bytes) >= 4 && b[0] && !b[1] && b[2] && !b[3])
        return "UTF-16LE";
    if (length_of(bytes) >= 4 && !b[0] && b[1] && !b[2] && b[3])
        return "UTF-16BE";
    return NULL;
}

static bool to_utf8(span bytes, const char *encoding, buffer *text, failure *why) {
    size_t left = length_of(bytes), room = left / 2 * 3;
    if (!reserve(text, room + 2, why))
        return false;
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return FAIL(why, "this system cannot convert %s: save the file as UTF-8", encoding);
    char *from = (char *)bytes.begin, *to = text->data;
    const size_t status = iconv(converter, &from, &left, &to, &room);
    iconv_close(converter);
    text->size = (size_t)(to - text->data);
    if (status == (size_t)-1)
        return FAIL(why, "the %s text is damaged at byte %td", encoding, from - bytes.begin + 1);
    return true;
}

static bool refuse_containers(span bytes, failure *why) {
    static const char *const known[][2] = {
        {"PK\x03\x04", "a spreadsheet or zip archive: save the table as CSV"},
        {"\xD0\xCF\x11\xE0", "an Excel workbook: save the table as CSV"},
        {"BZh9", "compressed with bzip2: pipe it in with `bzcat FILE |` and give - as the file"},
        {"\xFD\x37zXZ",
         "compressed with xz: pipe it in with `xzcat FILE |` and give - as the file"},
    };
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (starts_with(bytes, known[i][0]))
            return FAIL(why, "this is %s", known[i][1]);
    return true;
}

/* Leaves two bytes spare, as to_utf8 does. */
static bool to_text(span bytes, buffer *text, failure *why) {
    const char *encoding = wide_encoding(bytes);
    if (encoding)
        return to_utf8(bytes, encoding, text, why);
    if (!refuse_containers(bytes, why) || !reserve(text, length_of(bytes) + 2, why))
        return false;
    if (starts_with(bytes, "\xEF\xBB\xBF"))
        bytes.begin += 3;
    text->size = length_of(bytes);
    memcpy(text->data, bytes.begin, text->size);
    return true;
}

static bool unify_line_ends(buffer *text, failure *why) {
    char *data = text->data;
    size_t kept = 0, line = 1;
    for (size_t i = 0; i < text->size; i++) {
        if (data[i] == '\0')
            return FAIL(why, "line %zu holds a zero byte: this is not a text file", line);
        if (data[i] == '\r' && i + 1 < text->size && data[i + 1] == '\n')
            continue;
        data[kept] = data[i];
        if (data[kept] == '\r')
            data[kept] = '\n';
        line += data[kept++] == '\n';
    }
    if (kept > 0 && data[kept - 1] != '\n')
        data[kept++] = '\n';
    data[kept] = '\0';
    return true;
}

char *text_decode(const char *bytes, size_t size, failure *why) {
    span source = {bytes, bytes + size};
    buffer plain = {0}, text = {0};
    bool ok = true;
    if (starts_with(source, "\x1F\x8B")) {
        ok = gunzip(source, &plain, why);
        if (ok)
            source = (span){plain.data, plain.data + plain.size};
    }
    ok = ok && to_text(source, &text, why) && unify_line_ends(&text, why);
    free(plain.data);
    if (ok)
        return text.data;
    free(text.data);
    return NULL;
}

char *text_read(const char *path, failure *why) {
    size_t size = 0;
    char *bytes = bytes_read(path, &size, why);
    char *text = bytes ? text_decode(bytes, size, why) : NULL;
    free(bytes);
    return text;
}
