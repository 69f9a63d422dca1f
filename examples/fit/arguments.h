/* The command line of invaskit-fit. */
#ifndef FIT_ARGUMENTS_H
#define FIT_ARGUMENTS_H

#include "invaskit.h"
#include "table.h"

typedef enum { SCALE_AUTO, SCALE_NONE, SCALE_STANDARD, SCALE_UNIT } scaling;
typedef enum { TASK_AUTO, TASK_REGRESS, TASK_CLASSIFY } task;

/* A number that was not given is NaN. */
typedef struct {
    const char *path; /* NULL for the geoid */
    table_settings reading;
    double points, held_out, seed;
    scaling scale;
    task goal;
    double positive;
    bool sphere;
    const char *family, *lengthscale;
    double variance, smoothness, degree, lambda, residual;
    bool help, verbose;
    invaskit_options *options; /* the caller destroys them, even after a failure */
} arguments;

#define EARTH_RADIUS_KM 6371.0

bool arguments_parse(int argc, char **argv, arguments *given, failure *why);

void arguments_print_help(void);

/* Reads "1.5" or "1,2.5,3" into at most `capacity` values. Returns their number, or 0 if malformed.
 */
int64_t parse_list(const char *text, int64_t capacity, double *values);

/* False, with the library's message, if the status is an error. */
bool succeeded(invaskit_status status, failure *why);

#endif
