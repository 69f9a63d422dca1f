#include "basics.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void (*give_up_hook)(void);

void give_up(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    (void)fflush(stdout);
    if (give_up_hook)
        give_up_hook();
    exit(2);
}

invaskit_status must_succeed(invaskit_status status, const char *call, const char *file, int line) {
    if (status < 0)
        give_up("%s:%d: %s gave %d: %s", file, line, call, status, invaskit_last_error());
    return status;
}

void *new_array(int64_t count, size_t size) {
    void *array = calloc(count > 0 ? (size_t)count : 1, size);
    if (!array)
        give_up("no memory for %lld items of %zu bytes", (long long)count, size);
    return array;
}

double *new_doubles(int64_t count) {
    return new_array(count, sizeof(double));
}

double *new_filled(int64_t count, double value) {
    double *values = new_doubles(count);
    for (int64_t i = 0; i < count; i++)
        values[i] = value;
    return values;
}

double *new_copy(int64_t count, const double *values) {
    return memcpy(new_doubles(count), values, (size_t)count * sizeof(double));
}

char *format_text(char *text, size_t capacity, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, capacity, format, arguments);
    va_end(arguments);
    if (length < 0 || (size_t)length >= capacity)
        give_up("\"%s\" does not fit in %zu bytes", format, capacity);
    return text;
}

/* SplitMix64 (Steele, Lea and Flood). */
uint64_t random_bits(uint64_t *state) {
    *state += 0x9e3779b97f4a7c15U;
    uint64_t bits = (*state ^ (*state >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31U);
}

int64_t random_below(uint64_t *state, int64_t limit) {
    return limit > 0 ? (int64_t)(random_bits(state) % (uint64_t)limit) : 0;
}

double random_uniform(uint64_t *state) {
    return ((double)(random_bits(state) >> 12U) + 0.5) * 0x1p-52;
}

double random_normal(uint64_t *state) {
    double radius = sqrt(-2 * log(random_uniform(state)));
    return radius * cos(2 * M_PI * random_uniform(state));
}

double *new_normals(int64_t count, uint64_t seed) {
    double *values = new_doubles(count);
    for (int64_t i = 0; i < count; i++)
        values[i] = random_normal(&seed);
    return values;
}

double *new_uniforms(int64_t count, double low, double high, uint64_t seed) {
    double *values = new_doubles(count);
    for (int64_t i = 0; i < count; i++)
        values[i] = low + (high - low) * random_uniform(&seed);
    return values;
}

int64_t *new_permutation(int64_t count, uint64_t seed) {
    int64_t *order = new_array(count, sizeof(int64_t));
    for (int64_t i = 0; i < count; i++) {
        int64_t j = random_below(&seed, i + 1);
        order[i] = order[j];
        order[j] = i;
    }
    return order;
}
