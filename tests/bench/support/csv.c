/* The benchmarks' own data: gzipped CSV of known shape. */
#include <string.h>
#include <zlib.h>

#include "bench.h"

static double *resized(double *values, int64_t count) {
    double *moved = realloc(values, (count > 0 ? count : 1) * sizeof(double));
    if (!moved)
        give_up("no memory for %lld values", (long long)count);
    return moved;
}

static bool read_row(const char *line, int64_t d, double *point, double *target) {
    for (int64_t k = 0; k <= d; k++) {
        char *end = NULL;
        *(k < d ? point + k : target) = strtod(line, &end);
        if (end == line || (k < d) != (*end == ','))
            return false;
        line = end + 1;
    }
    return true;
}

sample read_sample(const char *name, int64_t *d) {
    static char line[1 << 16];
    char path[4096];
    gzFile file = gzopen(format_text(path, sizeof path, "%s/%s.csv.gz", data_folder(), name), "r");
    if (!file || !gzgets(file, line, sizeof line) || !strchr(line, ','))
        give_up("cannot read %s: name the folder with --data or INVASKIT_DATA", path);
    *d = 0;
    for (const char *comma = strchr(line, ','); comma; comma = strchr(comma + 1, ','))
        ++*d;
    sample rows = {0};
    for (int64_t capacity = 0; gzgets(file, line, sizeof line); rows.n++) {
        if (rows.n == capacity) {
            capacity = 2 * capacity + 1024;
            rows.points = resized(rows.points, capacity * *d);
            rows.targets = resized(rows.targets, capacity);
        }
        if (!read_row(line, *d, rows.points + rows.n * *d, rows.targets + rows.n))
            give_up("%s: line %lld is not %lld numbers", path, rows.n + 2LL, *d + 1LL);
    }
    if (gzclose(file) != Z_OK || rows.n == 0)
        give_up("%s is cut short", path);
    return rows;
}
