/* Results on standard output, progress on standard error. */
#ifndef FIT_REPORT_H
#define FIT_REPORT_H

#include "invaskit.h"

double seconds_now(void);

/* Callbacks for a context. On a terminal the progress is one line that is redrawn; elsewhere it is
 * a new line every few seconds. */
int report_progress(void *user, const char *phase, double fraction);
void report_log(void *user, const char *message);

/* Erases the progress line before other output. */
void report_clear_progress(void);

/* A result by name, or NaN. */
double result_of(const invaskit_ridge *model, const char *name);

/* The method, ranks, times, memory and residual of a fit. */
void report_fit(const invaskit_ridge *model);

#endif
