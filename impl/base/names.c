#include "base/names.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { LONGEST_NAME = 48 };

/* Levenshtein's distance, ignoring case, over the first LONGEST_NAME characters. */
static int64_t edit_distance(const char *typed, const char *known) {
    const size_t length = strnlen(known, LONGEST_NAME);
    int64_t row[LONGEST_NAME + 1];
    for (size_t j = 0; j <= LONGEST_NAME; j++)
        row[j] = (int64_t)j;
    for (size_t i = 0; i < LONGEST_NAME && typed[i]; i++) {
        int64_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            const int64_t replace = diagonal + (tolower((unsigned char)typed[i]) != known[j - 1]);
            diagonal = row[j];
            row[j] = ik_min(replace, 1 + ik_min(row[j], row[j - 1]));
        }
    }
    return row[length];
}

int64_t ik_find_name(const char *what, const char *name, const void *records, int64_t count,
                     size_t stride) {
    const char *nearest = "";
    int64_t least = INT64_MAX;
    for (int64_t i = 0; i < count; i++) {
        const char *known = *(const char *const *)((const char *)records + (size_t)i * stride);
        if (strcmp(name, known) == 0)
            return i;
        const bool abbreviates = strlen(name) >= 3 && strstr(known, name) == known;
        const int64_t distance = abbreviates ? 1 : edit_distance(name, known);
        if (distance < least) {
            least = distance;
            nearest = known;
        }
    }
    ik_status(INVASKIT_ERROR_OPTION, "unknown %s \"%.64s\"; did you mean \"%s\"?", what, name,
              nearest);
    return -1;
}

static int64_t position(const ik_report *report, const char *name) {
    int64_t i = 0;
    while (i < report->count && strcmp(report->names[i], name) != 0)
        i++;
    return i;
}

void ik_report_set(ik_report *report, const char *name, double value) {
    const int64_t i = position(report, name);
    if (i < IK_MOST_RESULTS && strlen(name) < IK_NAME_SIZE) {
        memcpy(report->names[i], name, strlen(name) + 1);
        report->values[i] = value;
        report->count = ik_max(report->count, i + 1);
    }
}

double ik_report_value(const ik_report *report, const char *name) {
    const int64_t i = position(report, name);
    return i < report->count ? report->values[i] : NAN;
}

const char *ik_report_name(const ik_report *report, int64_t index) {
    return index >= 0 && index < report->count ? report->names[index] : NULL;
}

invaskit_status ik_report_get(const ik_report *report, const char *name, double *value) {
    if (!name || !value)
        return ik_status(INVASKIT_ERROR_ARGUMENT, "%s is NULL", name ? "value" : "name");
    const char *names[IK_MOST_RESULTS];
    for (int64_t i = 0; i < report->count; i++)
        names[i] = report->names[i];
    const int64_t i = ik_find_name("result", name, names, report->count, sizeof names[0]);
    if (i < 0)
        return INVASKIT_ERROR_OPTION;
    *value = report->values[i];
    return INVASKIT_SUCCESS;
}
