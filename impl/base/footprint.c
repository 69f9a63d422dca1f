#include "base/footprint.h"

#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

/* The fields of /proc/self/statm. */
enum { MAPPED, RESIDENT, FILE_BACKED, TEXT, LIBRARIES, DATA, FIELDS };

typedef struct {
    double bytes[FIELDS];
} footprint;

/* Without stdio, which would allocate. */
static footprint read_footprint(void) {
    footprint now = {0};
    char text[160] = {0};
    const int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return now;
    char *next = read(file, text, sizeof text - 1) > 0 ? text : NULL;
    (void)close(file);
    for (int i = 0; next && i < FIELDS; i++)
        now.bytes[i] = (double)strtoll(next, &next, 10) * (double)sysconf(_SC_PAGESIZE);
    return now;
}

static double soft_limit(int resource) {
    struct rlimit limit;
    const int failed = getrlimit(resource, &limit);
    return failed || limit.rlim_cur == RLIM_INFINITY ? INFINITY : (double)limit.rlim_cur;
}

double ik_address_room(void) {
    const double mapped = soft_limit(RLIMIT_AS);
    const double data = soft_limit(RLIMIT_DATA);
    if (isinf(mapped) && isinf(data))
        return INFINITY;
    const footprint now = read_footprint();
    return fmax(0, fmin(mapped - now.bytes[MAPPED], data - now.bytes[DATA]));
}

double ik_resident_bytes(void) {
    const footprint now = read_footprint();
    return now.bytes[RESIDENT] - now.bytes[FILE_BACKED];
}
