#include <zlib.h>

#include "expect.h"

typedef struct {
    const char *bytes;
    size_t size;
    const char *wanted;
} example;

#define EXAMPLE(literal, wanted) ((example){literal, sizeof(literal) - 1, wanted})

static void decodes(example given) {
    failure why;
    char *text = text_decode(given.bytes, given.size, &why);
    describe_case("%.40s", given.wanted);
    CHECK(text && strcmp(text, given.wanted) == 0);
    free(text);
}

static void refuses(example given) {
    failure why;
    char *text = text_decode(given.bytes, given.size, &why);
    describe_case("%s", given.wanted);
    CHECK(!text && strstr(why.text, given.wanted));
    free(text);
}

TEST(text_encodings_and_line_ends) {
    decodes(EXAMPLE("", ""));
    decodes(EXAMPLE("x\r\ny\rz\n\r\nw", "x\ny\nz\n\nw\n"));
    decodes(EXAMPLE("\xEF\xBB\xBFx\n", "x\n"));
    decodes(EXAMPLE("\xFF\xFEx\0\x12\x22\r\0\n\0", "x\u2212\n"));
    decodes(EXAMPLE("\xFE\xFF\0x\x22\x12\0\n", "x\u2212\n"));
    decodes(EXAMPLE("x\0y\0", "xy\n"));
    decodes(EXAMPLE("\0x\0y", "xy\n"));
    decodes(EXAMPLE("\xFF\xFE\0\0x\0\0\0", "x\n"));
    decodes(EXAMPLE("H\xF6he\n", "H\xF6he\n"));
}

TEST(text_that_is_none) {
    refuses(EXAMPLE("1,2\n3,\0", "line 2 holds a zero byte"));
    refuses(EXAMPLE("\xFF\xFEx\0y", "damaged at byte 5"));
    refuses(EXAMPLE("PK\x03\x04", "save the table as CSV"));
    refuses(EXAMPLE("BZh91AY", "bzcat"));
}

static size_t gzip(const char *text, size_t size, void *packed, size_t capacity) {
    z_stream stream = {.next_in = (Bytef *)text,
                       .avail_in = (uInt)size,
                       .next_out = packed,
                       .avail_out = (uInt)capacity};
    CHECK_EQUAL(deflateInit2(&stream, 6, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY), Z_OK);
    CHECK_EQUAL(deflate(&stream, Z_FINISH), Z_STREAM_END);
    deflateEnd(&stream);
    return capacity - stream.avail_out;
}

TEST(text_from_gzip_is_whole_or_an_error) {
    enum { SIZE = 400000, FIRST = 150001 };
    char *text = until_test_ends(new_array(SIZE + 1, 1));
    char *packed = until_test_ends(new_array(SIZE, 1));
    for (int i = 0; i < SIZE; i++)
        text[i] = "1,2\n"[i % 4];
    size_t size = gzip(text, FIRST, packed, SIZE);
    size += gzip(text + FIRST, SIZE - FIRST, packed + size, SIZE - size);
    decodes((example){packed, size, text});
    refuses((example){packed, size - 3, "cut short"});
    packed[size - 6] ^= 1;
    refuses((example){packed, size, "damaged"});
}

TEST(text_from_a_path_that_is_no_file) {
    failure why;
    table data;
    expect_failure(table_read("/no/such/file", NULL, &data, &why), &why, &data, "cannot be opened");
    expect_failure(table_read("/", NULL, &data, &why), &why, &data, "cannot be read");
}
