/* Small things that every layer uses. */
#ifndef IK_BASE_COMMON_H
#define IK_BASE_COMMON_H

#include <inttypes.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <time.h>

#define IK_LENGTH(array) ((int64_t)(sizeof(array) / sizeof((array)[0])))

static inline int64_t ik_min(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static inline int64_t ik_max(int64_t a, int64_t b) {
    return a > b ? a : b;
}

static inline int64_t ik_ceil_div(int64_t a, int64_t b) {
    return (a + b - 1) / b;
}

/* Where part `index` starts when `total` things are cut into `parts` nearly equal parts. */
static inline int64_t ik_part_start(int64_t total, int64_t parts, int64_t index) {
    return total / parts * index + total % parts * index / parts;
}

/* Unlike fmin and fmax these compile to one instruction. A NaN in `b` is dropped. */
static inline double ik_lesser(double a, double b) {
    return b < a ? b : a;
}

static inline double ik_greater(double a, double b) {
    return b > a ? b : a;
}

static inline uint64_t ik_bits_of(double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline double ik_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
