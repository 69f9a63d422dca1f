/* The format is big-endian: the first latitude and longitude and their steps as doubles, the
 * numbers of rows and columns as 32-bit integers, then the heights as floats, row by row. */
#include "geoid.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { HEADER_BYTES = 40 };
static const float no_height = -88.8888F;

typedef struct {
    double south, west, latitude_step, longitude_step;
    uint64_t rows, columns;
} grid;

static uint64_t big_endian(const char *bytes, int count) {
    uint64_t bits = 0;
    for (int i = 0; i < count; i++)
        bits = bits << 8 | (unsigned char)bytes[i];
    return bits;
}

static double double_at(const char *bytes) {
    const uint64_t bits = big_endian(bytes, 8);
    double value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static float float_at(const char *bytes) {
    const uint32_t bits = (uint32_t)big_endian(bytes, 4);
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static bool read_header(const char *bytes, size_t size, grid *shape, failure *why) {
    if (size < HEADER_BYTES)
        return FAIL(why, "%zu bytes are too few for a .gtx grid", size);
    *shape = (grid){double_at(bytes),      double_at(bytes + 8),      double_at(bytes + 16),
                    double_at(bytes + 24), big_endian(bytes + 32, 4), big_endian(bytes + 36, 4)};
    if (!(fabs(shape->south) <= 90 && fabs(shape->west) <= 360 && shape->latitude_step > 0 &&
          shape->latitude_step <= 180 && shape->longitude_step > 0 && shape->longitude_step <= 360))
        return FAIL(why, "this is not a .gtx grid: its corner and steps are not degrees");
    const size_t stored = (size - HEADER_BYTES) / sizeof(float);
    if (stored == 0 || shape->rows * shape->columns != stored)
        return FAIL(why, "a .gtx grid of %" PRIu64 " by %" PRIu64 " nodes has %zu heights",
                    shape->rows, shape->columns, stored);
    return true;
}

bool geoid_parse(const char *bytes, size_t size, table *data, failure *why) {
    *data = (table){0};
    grid shape;
    if (!read_header(bytes, size, &shape, why) ||
        !table_create((int64_t)(shape.rows * shape.columns), 3, data, why))
        return false;
    data->rows = 0;
    const char *at = bytes + HEADER_BYTES;
    for (uint64_t row = 0; row < shape.rows; row++)
        for (uint64_t column = 0; column < shape.columns; column++, at += sizeof(float)) {
            const float height = float_at(at);
            if (!isfinite(height) || height == no_height)
                continue;
            double *node = data->values + 3 * data->rows++;
            node[0] = shape.west + (double)column * shape.longitude_step;
            node[1] = shape.south + (double)row * shape.latitude_step;
            node[2] = height;
        }
    return true;
}

bool geoid_read(const char *path, table *data, failure *why) {
    *data = (table){0};
    size_t size = 0;
    char *bytes = bytes_read(path, &size, why);
    const bool ok = bytes && geoid_parse(bytes, size, data, why);
    free(bytes);
    return ok;
}
