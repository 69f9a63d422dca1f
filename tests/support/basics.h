/* Memory, seeded random numbers and the way out when a test or benchmark cannot go on. */
#ifndef SUPPORT_BASICS_H
#define SUPPORT_BASICS_H

#include <stddef.h>
#include <stdint.h>

#include "invaskit.h"

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))

/* Prints the message, then calls the hook (which ends the current test) or exits. */
_Noreturn void give_up(const char *format, ...) PRINTF_LIKE(1);
extern void (*give_up_hook)(void);

/* Gives up, with the library's message, if `call` returns an error. Passes on a warning. */
#define MUST(call) must_succeed((call), #call, __FILE__, __LINE__)
invaskit_status must_succeed(invaskit_status status, const char *call, const char *file, int line);

/* Zeroed memory for free(). Never NULL, even for a count of 0. */
void *new_array(int64_t count, size_t size);
double *new_doubles(int64_t count);
double *new_filled(int64_t count, double value);
double *new_copy(int64_t count, const double *values);

/* snprintf that gives up rather than truncate. Returns `text`. */
char *format_text(char *text, size_t capacity, const char *format, ...) PRINTF_LIKE(3);

/* Each advances a state, which starts as any seed. */
uint64_t random_bits(uint64_t *state);
int64_t random_below(uint64_t *state, int64_t limit);
double random_uniform(uint64_t *state); /* in (0, 1) */
double random_normal(uint64_t *state);

double *new_normals(int64_t count, uint64_t seed);
double *new_uniforms(int64_t count, double low, double high, uint64_t seed);
int64_t *new_permutation(int64_t count, uint64_t seed);

#endif
