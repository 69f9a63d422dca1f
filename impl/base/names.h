/* Looking up names, with a suggestion for a misspelt one, and results that are read by name. */
#ifndef IK_BASE_NAMES_H
#define IK_BASE_NAMES_H

#include "base/common.h"
#include "base/status.h"

/* The index of `name` among `count` records of `stride` bytes that each start with a `const char
 * *`. If it is absent: -1, and this thread's message names the nearest `what`. */
int64_t ik_find_name(const char *what, const char *name, const void *records, int64_t count,
                     size_t stride);

typedef struct {
    const char *name;
    double value;
} ik_result;

enum { IK_MOST_RESULTS = 32, IK_NAME_SIZE = 32 };

/* It copies the names, which may come from a file. */
typedef struct {
    int64_t count;
    char names[IK_MOST_RESULTS][IK_NAME_SIZE];
    double values[IK_MOST_RESULTS];
} ik_report;

void ik_report_set(ik_report *report, const char *name, double value);
/* For the library's own use: NaN if absent. */
double ik_report_value(const ik_report *report, const char *name);
/* NULL outside the report. */
const char *ik_report_name(const ik_report *report, int64_t index);
invaskit_status ik_report_get(const ik_report *report, const char *name, double *value);

#endif
